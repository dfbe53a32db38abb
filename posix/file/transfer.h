/*
 * The program's side of a read or write: one buffer, or a vector of them seen as one.
 */
#pragma once

#include "lib/base.h"

#define TRANSFER_MAX_PARTS 1024       /* Linux's IOV_MAX */
#define TRANSFER_MAX_BYTES 0x7ffff000 /* more is cut off, as on Linux */

struct transfer {
	size_t size;

	/* A vector stays in the program's memory, so that one of any length needs no allocation. */
	uaddr_t vector;
	unsigned parts;
	bool is_32_bit;

	/* The buffer in hand, and where it starts within the whole. */
	unsigned next_part;
	uaddr_t part_address;
	size_t part_size;
	size_t part_start;
};

void transfer_init(struct transfer *transfer, uaddr_t buffer, size_t size);

/* Takes an array of struct iovec. Returns 0, -EINVAL or -EFAULT. */
MUST_CHECK int transfer_init_vector(struct transfer *transfer, uaddr_t vector, size_t parts,
                                    bool is_32_bit);

/*
 * Copy between kernel memory and position `done` of a struct transfer. They return 0 or -EFAULT,
 * and fit the page cache's ebb_copy_fn.
 */
MUST_CHECK int transfer_to_program(void *transfer, size_t done, void *data, size_t size);
MUST_CHECK int transfer_from_program(void *transfer, size_t done, void *data, size_t size);
