/*
 * The generator is a cipher's keystream. Each call takes from it the generator's next key, so that
 * nothing in RAM tells what earlier calls were given.
 */
#include "kernel/random.h"

#include "hal/aarch64/clock.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/cipher.h"
#include "lib/string.h"

#define ENOUGH_ENTROPY_BYTES 16

static struct spinlock lock;
static struct cipher_key key;
static size_t entropy_bytes;

/* Replaces the key, and makes another for the caller, who holds the lock. */
static void advance(struct cipher_key *fresh)
{
	struct cipher_key next[2] = {0};
	uint8_t nonce[CIPHER_NONCE_BYTES] = {0};
	uint64_t now_ns = clock_now_ns();

	memcpy(nonce, &now_ns, sizeof(now_ns));
	cipher_xor(&key, nonce, next, sizeof(next));
	key = next[0];
	*fresh = next[1];
	cipher_wipe(next, sizeof(next));
}

void random_add_entropy(const void *bytes, size_t size)
{
	struct cipher_key unused;

	spin_lock(&lock);
	for (size_t i = 0; i < size; i++) {
		key.bytes[i % CIPHER_KEY_BYTES] ^= ((const uint8_t *)bytes)[i];
		if ((i + 1) % CIPHER_KEY_BYTES == 0 || i + 1 == size)
			advance(&unused);
	}
	entropy_bytes += size;
	spin_unlock(&lock);
}

bool random_is_seeded(void)
{
	return entropy_bytes >= ENOUGH_ENTROPY_BYTES;
}

/* A long request gets a keystream of its own, so that the lock is held only briefly. */
void random_fill(void *buffer, size_t size)
{
	static const uint8_t nonce[CIPHER_NONCE_BYTES];
	struct cipher_key fresh;

	spin_lock(&lock);
	advance(&fresh);
	spin_unlock(&lock);

	if (size <= sizeof(fresh)) {
		memcpy(buffer, &fresh, size);
	} else {
		memset(buffer, 0, size);
		cipher_xor(&fresh, nonce, buffer, size);
	}
	cipher_wipe(&fresh, sizeof(fresh));
}
