/* The mem* functions. They make unaligned accesses, so they need the MMU on. */
#include "lib/string.h"

/* What one LDP or STP of general registers moves. */
struct __attribute__((packed, may_alias)) pair {
	unsigned __int128 bits;
};

/* Copies upwards, which is also right for an overlapping move to a lower address. */
static inline __attribute__((always_inline)) void copy_upwards(char *to, const char *from,
                                                               size_t size)
{
	for (; size >= 4 * sizeof(struct pair); size -= 4 * sizeof(struct pair)) {
#pragma GCC unroll 4
		for (size_t i = 0; i < 4; i++) {
			struct pair pair = ((const struct pair *)from)[i];

			((struct pair *)to)[i] = pair;
		}
		to += 4 * sizeof(struct pair);
		from += 4 * sizeof(struct pair);
	}
	for (; size >= sizeof(struct pair); size -= sizeof(struct pair)) {
		struct pair pair = *(const struct pair *)from;

		*(struct pair *)to = pair;
		to += sizeof(pair);
		from += sizeof(pair);
	}
	while (size--)
		*to++ = *from++;
}

static void copy_downwards(char *to, const char *from, size_t size)
{
	while (size >= sizeof(struct pair)) {
		size -= sizeof(struct pair);

		struct pair pair = *(const struct pair *)(from + size);

		*(struct pair *)(to + size) = pair;
	}
	while (size--)
		to[size] = from[size];
}

/* The last pair may overlap the one before it, which spares a loop over the odd bytes. */
void *memcpy(void *restrict to, const void *restrict from, size_t size)
{
	if (size < sizeof(struct pair)) {
		copy_upwards(to, from, size);
		return to;
	}
	copy_upwards(to, from, (size - 1) & -sizeof(struct pair));
	((struct pair *)((char *)to + size))[-1] =
		((const struct pair *)((const char *)from + size))[-1];
	return to;
}

void *memmove(void *to, const void *from, size_t size)
{
	if ((uintptr_t)to - (uintptr_t)from >= size)
		copy_upwards(to, from, size);
	else
		copy_downwards(to, from, size);
	return to;
}

void *memset(void *to, int byte, size_t size)
{
	uint64_t word = (uint8_t)byte * 0x0101010101010101UL;
	struct pair pair = {(unsigned __int128)word << 64 | word}, *next = to;

	if (size < sizeof(pair)) {
		while (size--)
			((char *)to)[size] = (char)byte;
		return to;
	}

	struct pair *last = (struct pair *)((char *)to + size) - 1;

	for (; (char *)last - (char *)next >= 4 * (long)sizeof(pair); next += 4) {
		next[0] = pair;
		next[1] = pair;
		next[2] = pair;
		next[3] = pair;
	}
	for (; next < last; next++)
		*next = pair;
	*last = pair;
	return to;
}

int memcmp(const void *left, const void *right, size_t size)
{
	const uint8_t *a = left, *b = right;

	for (size_t i = 0; i < size; i++)
		if (a[i] != b[i])
			return a[i] - b[i];
	return 0;
}

void *memchr(const void *memory, int byte, size_t size)
{
	const uint8_t *bytes = memory;

	for (size_t i = 0; i < size; i++)
		if (bytes[i] == (uint8_t)byte)
			return (void *)&bytes[i];
	return NULL;
}
