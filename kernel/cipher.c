#include "kernel/cipher.h"

#include <zlib.h>

#include "hal/aarch64/cpu.h"
#include "kernel/borrow_fp.h"
#include "lib/string.h"

#define AES_KEY_BITS    128
#define AES_BLOCK_BYTES 16
#define ARMV7_NEON      1

/* Two members of libcrypto.a that need no C library. No public header declares them. */
void ChaCha20_ctr32(void *out, const void *in, size_t size, const uint32_t key[8],
                    const uint32_t counter_and_nonce[4]);
int aes_v8_set_encrypt_key(const void *key, int bits, struct aes_schedule *schedule);
void aes_v8_ctr32_encrypt_blocks(const void *in, void *out, size_t blocks,
                                 const struct aes_schedule *schedule,
                                 const uint32_t nonce_and_counter[4]);

/* What the first asks about the CPU. */
__attribute__((used)) const uint32_t OPENSSL_armcap_P = ARMV7_NEON;

void cipher_xor(const struct cipher_key *key, const uint8_t nonce[CIPHER_NONCE_BYTES], void *data,
                size_t size)
{
	uint32_t start[4] = {0};
	struct borrowed_fp borrowed;

	memcpy(&start[1], nonce, CIPHER_NONCE_BYTES);
	borrow_fp(&borrowed);
	ChaCha20_ctr32(data, data, size, key->words, start);
	return_fp(&borrowed);
}

void page_cipher_init(struct page_cipher *cipher, const struct cipher_key *key, bool is_aes)
{
	struct borrowed_fp borrowed;

	*cipher = (struct page_cipher){.is_aes = is_aes, .chacha20 = *key};
	if (!is_aes)
		return;
	borrow_fp(&borrowed);
	aes_v8_set_encrypt_key(key, AES_KEY_BITS, &cipher->aes);
	return_fp(&borrowed);
}

static void aes_xor_page(const struct aes_schedule *schedule,
                         const uint8_t nonce[CIPHER_NONCE_BYTES], void *page)
{
	uint32_t start[4] = {0};
	struct borrowed_fp borrowed;

	memcpy(start, nonce, CIPHER_NONCE_BYTES);
	borrow_fp(&borrowed);
	aes_v8_ctr32_encrypt_blocks(page, page, PAGE_SIZE / AES_BLOCK_BYTES, schedule, start);
	return_fp(&borrowed);
}

void page_cipher_xor(const struct page_cipher *cipher, const uint8_t nonce[CIPHER_NONCE_BYTES],
                     void *page)
{
	if (cipher->is_aes)
		aes_xor_page(&cipher->aes, nonce, page);
	else
		cipher_xor(&cipher->chacha20, nonce, page, PAGE_SIZE);
}

/*
 * The CRC-32 of a page of keystream, for the key and nonce of RFC 8439, 2.6.2. Shorter data would
 * take other paths through the assembly.
 */
static uint32_t keystream_crc(bool is_aes)
{
	static const uint8_t nonce[CIPHER_NONCE_BYTES] = {0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7};
	uint8_t page[PAGE_SIZE] = {0};
	struct page_cipher cipher;
	struct cipher_key key;

	for (unsigned i = 0; i < CIPHER_KEY_BYTES; i++)
		((uint8_t *)&key)[i] = 0x80 + i;
	page_cipher_init(&cipher, &key, is_aes);
	page_cipher_xor(&cipher, nonce, page);
	return crc32(0, page, sizeof(page));
}

/* These are the answers of BearSSL, an independent implementation. */
bool cipher_is_sound(void)
{
	return keystream_crc(false) == 0x4670fe6c &&
	       (!cpu_features.aes || keystream_crc(true) == 0xf11d3d05);
}

void cipher_wipe(void *secret, size_t size)
{
	memset(secret, 0, size);
	__asm__ volatile("" : : "r"(secret) : "memory");
}
