#include "posix/file/devices.h"

#include "kernel/random.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "posix/file/terminal.h"

#define CHUNK_BYTES 1024

/* Fills the program's buffer with zeros or random bytes. A signal cuts a long read short. */
static long generate(struct transfer *transfer, bool random)
{
	char chunk[CHUNK_BYTES] = {0};
	size_t done = 0;

	do {
		size_t size = MIN(transfer->size - done, sizeof(chunk));

		if (random)
			random_fill(chunk, size);
		if (transfer_to_program(transfer, done, chunk, size))
			return done > 0 ? (long)done : -EFAULT;
		done += size;
	} while (done < transfer->size && !thread_is_interrupted());
	return (long)done;
}

static long read_zeros(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	return generate(transfer, false);
}

static long read_random(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	return generate(transfer, true);
}

static long read_nothing(struct file *file UNUSED, struct transfer *transfer UNUSED,
                         uint64_t *at UNUSED)
{
	return 0;
}

static long discard(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	return (long)transfer->size;
}

static long refuse(struct file *file UNUSED, struct transfer *transfer UNUSED, uint64_t *at UNUSED)
{
	return -ENOSPC;
}

const struct file_operations *device_operations(enum device_number device)
{
	static const struct file_operations null = {.read = read_nothing, .write = discard};
	static const struct file_operations zero = {.read = read_zeros, .write = discard};
	static const struct file_operations full = {.read = read_zeros, .write = refuse};
	static const struct file_operations random = {.read = read_random, .write = discard};

	switch (device) {
	case DEVICE_ZERO:
		return &zero;
	case DEVICE_FULL:
		return &full;
	case DEVICE_RANDOM:
	case DEVICE_URANDOM:
		return &random;
	case DEVICE_TTY:
	case DEVICE_CONSOLE:
		return &terminal_operations;
	default:
		return &null;
	}
}
