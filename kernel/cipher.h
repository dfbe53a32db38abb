/*
 * The stream cipher: BearSSL's ChaCha20 (RFC 8439). The Pi 3 and 4 have no AES instructions, and
 * without them AES takes twice as long, or three times if it is to run in constant time.
 */
#pragma once

#include "lib/base.h"

#define CIPHER_KEY_BYTES   32
#define CIPHER_NONCE_BYTES 12

struct cipher_key {
	uint8_t bytes[CIPHER_KEY_BYTES];
};

/* XORs data with the keystream for a key and a nonce, from its start. For threads; never sleeps. */
void cipher_xor(const struct cipher_key *key, const uint8_t nonce[CIPHER_NONCE_BYTES], void *data,
                size_t size);

/* Whether the library, as it was built for this machine, gives the RFC's answer. */
bool cipher_is_sound(void);

/* Zeroes a secret, even if it is never read again. */
void cipher_wipe(void *secret, size_t size);
