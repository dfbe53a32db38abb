/* Directory entries, which newlib's <dirent.h> leaves to the system. The layout is Linux's. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#define DT_UNKNOWN 0
#define DT_CHR     2
#define DT_DIR     4
#define DT_REG     8
#define DT_LNK     10

struct dirent {
	uint64_t d_ino;
	int64_t d_off;
	unsigned short d_reclen;
	unsigned char d_type;
	char d_name[];
};

typedef struct directory_stream DIR;
