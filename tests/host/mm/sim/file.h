/* A simulated file: bytes in host memory behind a pager that can be made to fail. */
#pragma once

#include "tests/host/mm/sim/machine.h"

struct sim_file {
	struct sim *sim;
	struct ebb_object *object;
	struct sim_volume *volume; /* NULL if it is anonymous */
	_Atomic unsigned holds, modifications;
	_Atomic bool fails_reads, fails_writes;
	bool is_unnamed;
	uint64_t read_ns; /* how long each read takes */

	pthread_mutex_t lock; /* for what follows */
	uint8_t *bytes;       /* what the device has; zeros past `size` */
	size_t size;
	size_t capacity;
	uint64_t reads, writes; /* calls of the pager */
	uint64_t pages_read, pages_written;
};

/*
 * A file of `pages` pages, and never more. Each is full of noise whose seed is its number. Returns
 * NULL if mm/ has no memory.
 */
struct sim_file *sim_volume_add_file(struct sim_volume *volume, size_t pages);
/* The same on the machine's newest volume. The first call may make one, and must run alone. */
struct sim_file *sim_file_create(struct sim *sim, size_t pages);
/* An anonymous file of that size, all one hole. It has no `bytes`. */
struct sim_file *sim_file_create_anonymous(struct sim *sim, size_t pages, bool is_limited);

/* No mapping may hold it any more. */
void sim_file_destroy(struct sim_file *file);

void sim_file_resize(struct sim_file *file, size_t size);

/* Writes one run for its volume. */
int sim_file_store(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count);

/* Through the page cache. They return what ebb_file_read() and ebb_file_write() do. */
ptrdiff_t sim_file_read(struct sim_file *file, uint64_t offset, void *buffer, size_t bytes);
ptrdiff_t sim_file_write(struct sim_file *file, uint64_t offset, void *buffer, size_t bytes);
