/*
 * The generator is a cipher's keystream, with fast key erasure: each use takes from it the
 * generator's next key, so that nothing in RAM tells what earlier calls were given. The cipher runs
 * only under the lock, where no interrupt or switch can save its registers.
 */
#include "kernel/random.h"

#include "hal/aarch64/spinlock.h"
#include "kernel/cipher.h"
#include "kernel/log.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/string.h"

#define ENOUGH_ENTROPY_BYTES 16

/* The most that is made for each hold of the lock. */
#define PIECE_BYTES (KIB - CIPHER_KEY_BYTES)

static struct spinlock lock;
static struct cipher_key key;
static size_t entropy_bytes;

/* Replaces the key, and makes up to a piece of output. The caller holds the lock. */
static void advance(void *output, size_t size)
{
	static const uint8_t nonce[CIPHER_NONCE_BYTES];
	static uint8_t stream[sizeof(key) + PIECE_BYTES]; /* zeros between calls */

	cipher_xor(&key, nonce, stream, sizeof(key) + size);
	memcpy(&key, stream, sizeof(key));
	memcpy(output, stream + sizeof(key), size);
	cipher_wipe(stream, sizeof(key) + size);

	/* Without a seed, this at least keeps hash seeds and temporary names apart. */
	key.words[0] ^= (uint32_t)clock_now_ns();
}

void random_stir(const void *bytes, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(key)) {
		spin_lock(&lock);
		for (size_t i = 0; i < MIN(size - done, sizeof(key)); i++)
			((uint8_t *)&key)[i] ^= ((const uint8_t *)bytes)[done + i];
		advance(&(char){0}, 0);
		spin_unlock(&lock);
	}
}

void random_credit(size_t bytes)
{
	entropy_bytes += bytes;
}

bool random_is_seeded(void)
{
	return entropy_bytes >= ENOUGH_ENTROPY_BYTES;
}

int random_await_seed(bool may_wait)
{
	static struct log_limit limit;

	if (random_is_seeded())
		return 0;
	if (!may_wait)
		return -EAGAIN;
	log_limited(&limit, "random: a program waits for entropy, and this machine has no source");
	return sleep_until(NO_DEADLINE, WAIT_INTERRUPTIBLE);
}

void random_fill(void *buffer, size_t size)
{
	for (size_t done = 0; done < size; done += PIECE_BYTES) {
		spin_lock(&lock);
		advance((uint8_t *)buffer + done, MIN(size - done, PIECE_BYTES));
		spin_unlock(&lock);
	}
}
