/* Where the data of a file, a directory or a symbolic link lies in an EROFS image. */
#pragma once

#include <stdint.h>

struct erofs_node {
	uint64_t start, length; /* the run of blocks, in bytes */
	uint64_t tail;          /* where whatever is longer than that goes on */
};
