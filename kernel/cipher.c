#include "kernel/cipher.h"

#include <bearssl.h>

#include "kernel/borrow_fp.h"
#include "lib/string.h"

void cipher_xor(const struct cipher_key *key, const uint8_t nonce[CIPHER_NONCE_BYTES], void *data,
                size_t size)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);
	br_chacha20_ct_run(key->bytes, nonce, 0, data, size);
	return_fp(&borrowed);
}

/* The start of the fifth test vector in appendix A.1. */
bool cipher_is_sound(void)
{
	static const struct cipher_key key;
	static const uint8_t nonce[CIPHER_NONCE_BYTES] = {[CIPHER_NONCE_BYTES - 1] = 2};
	static const uint8_t expected[] = {0xc2, 0xc6, 0x4d, 0x37, 0x8c, 0xd5, 0x36, 0x37,
	                                   0x4a, 0xe2, 0x04, 0xb9, 0xef, 0x93, 0x3f, 0xcd};
	uint8_t stream[sizeof(expected)] = {0};

	cipher_xor(&key, nonce, stream, sizeof(stream));
	return memcmp(stream, expected, sizeof(stream)) == 0;
}

void cipher_wipe(void *secret, size_t size)
{
	memset(secret, 0, size);
	__asm__ volatile("" : : "r"(secret) : "memory");
}
