#include "posix/file/devices.h"

#include "kernel/cipher.h"
#include "kernel/log.h"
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
	int error;

	do {
		size_t size = MIN(transfer->size - done, sizeof(chunk));

		if (random)
			random_fill(chunk, size);
		error = transfer_to_program(transfer, done, chunk, size);
		if (random)
			cipher_wipe(chunk, size);
		done += error ? 0 : size;
	} while (!error && done < transfer->size && !thread_is_interrupted());
	return error && done == 0 ? -EFAULT : (long)done;
}

static long read_zeros(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	return generate(transfer, false);
}

static long read_random(struct file *file, struct transfer *transfer, uint64_t *at UNUSED)
{
	return random_await_seed(!(file->flags & O_NONBLOCK)) ?: generate(transfer, true);
}

static unsigned poll_random(struct file *file UNUSED)
{
	if (random_is_seeded())
		return POLLIN;
	file_poll_again_soon();
	return POLLOUT;
}

/* As on Linux, this never waits. */
static long read_urandom(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	static struct log_limit limit;

	if (!random_is_seeded())
		log_limited(&limit,
		            "random: /dev/urandom is read without a seed, and is unfit for keys");
	return generate(transfer, true);
}

/* More than a chunk could add nothing to a key of 32 bytes. */
static long stir(struct file *file UNUSED, struct transfer *transfer, uint64_t *at UNUSED)
{
	char chunk[CHUNK_BYTES];
	size_t size = MIN(transfer->size, sizeof(chunk));

	if (transfer_from_program(transfer, 0, chunk, size))
		return -EFAULT;
	random_stir(chunk, size);
	cipher_wipe(chunk, size);
	return (long)transfer->size;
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
	static const struct file_operations random = {
		.read = read_random, .write = stir, .poll = poll_random};
	static const struct file_operations urandom = {.read = read_urandom, .write = stir};

	switch (device) {
	case DEVICE_ZERO:
		return &zero;
	case DEVICE_FULL:
		return &full;
	case DEVICE_RANDOM:
		return &random;
	case DEVICE_URANDOM:
		return &urandom;
	case DEVICE_TTY:
	case DEVICE_CONSOLE:
		return &terminal_operations;
	default:
		return &null;
	}
}
