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

/* The test vector of section 2.6.2. */
bool cipher_is_sound(void)
{
	static const uint8_t nonce[CIPHER_NONCE_BYTES] = {0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7};
	static const uint8_t expected[] = {
		0x8a, 0xd5, 0xa0, 0x8b, 0x90, 0x5f, 0x81, 0xcc, 0x81, 0x50, 0x40,
		0x27, 0x4a, 0xb2, 0x94, 0x71, 0xa8, 0x33, 0xb6, 0x37, 0xe3, 0xfd,
		0x0d, 0xa5, 0x08, 0xdb, 0xb8, 0xe2, 0xfd, 0xd1, 0xa6, 0x46,
	};
	uint8_t stream[sizeof(expected)] = {0};
	struct cipher_key key;

	for (unsigned i = 0; i < CIPHER_KEY_BYTES; i++)
		key.bytes[i] = 0x80 + i;
	cipher_xor(&key, nonce, stream, sizeof(stream));
	return memcmp(stream, expected, sizeof(stream)) == 0;
}

void cipher_wipe(void *secret, size_t size)
{
	memset(secret, 0, size);
	__asm__ volatile("" : : "r"(secret) : "memory");
}
