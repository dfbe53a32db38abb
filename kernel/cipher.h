/*
 * The stream ciphers, which are OpenSSL's assembly: ChaCha20 (RFC 8439) with NEON, and AES-128 in
 * counter mode for CPUs with AES instructions. The Pi 3 and 4 have none. For threads; nothing here
 * sleeps.
 */
#pragma once

#include "lib/base.h"

#define CIPHER_KEY_BYTES   32
#define CIPHER_NONCE_BYTES 12

struct cipher_key {
	uint32_t words[CIPHER_KEY_BYTES / sizeof(uint32_t)];
};

/* XORs data with ChaCha20's keystream for a key and a nonce, from its start. */
void cipher_xor(const struct cipher_key *key, const uint8_t nonce[CIPHER_NONCE_BYTES], void *data,
                size_t size);

/* A key that has been prepared for one of the two ciphers. */
struct page_cipher {
	bool is_aes;
	union {
		struct cipher_key chacha20;
		struct aes_schedule {
			uint32_t round_keys[60];
			int rounds;
		} aes; /* OpenSSL's AES_KEY */
	};
};

/* AES needs cpu_features.aes. */
void page_cipher_init(struct page_cipher *cipher, const struct cipher_key *key, bool is_aes);

/* As cipher_xor(), for one page. */
void page_cipher_xor(const struct page_cipher *cipher, const uint8_t nonce[CIPHER_NONCE_BYTES],
                     void *page);

/* Whether each cipher that this CPU can run gives the known answer. The caller must be using FP. */
bool cipher_is_sound(void);

/* Zeroes a secret, even if it is never read again. */
void cipher_wipe(void *secret, size_t size);
