/* Makes, sums and compresses the contents of simulated pages. */
#include "tests/host/mm/sim/content.h"

#include <string.h>

#include "tests/host/mm/sim/machine.h"

#define PAGE_WORDS  (EBB_PAGE_SIZE / sizeof(uint64_t))
#define LOW_NIBBLES UINT64_C(0x0f0f0f0f0f0f0f0f)

/* Compressing takes virtual time. */
#define FAST_COMPRESS_NS  (30 * MICROSECONDS)
#define DENSE_COMPRESS_NS (100 * MICROSECONDS)

/* Checking each word of these loops would take most of the tests' time. */
#define UNSANITIZED __attribute__((no_sanitize("address", "undefined", "thread")))

/* SplitMix64. */
UNSANITIZED uint64_t random_next(uint64_t *state)
{
	uint64_t value = *state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

size_t random_below(uint64_t *state, size_t limit)
{
	return random_next(state) % limit;
}

UNSANITIZED static uint64_t twins_of(uint64_t word)
{
	return word << 32 | (uint32_t)word;
}

UNSANITIZED void content_fill(void *page, uint64_t seed, size_t noise_bytes)
{
	uint64_t words[PAGE_WORDS];
	uint64_t state = random_next(&seed);
	uint64_t mask = noise_bytes & DIGITS ? LOW_NIBBLES : UINT64_MAX;
	size_t noisy = (noise_bytes % DIGITS + sizeof(*words) - 1) / sizeof(*words);

	for (size_t i = 0; i < PAGE_WORDS; i++)
		words[i] = i < noisy ? random_next(&state) & mask : 0;
	for (size_t i = 1; i < noisy && noise_bytes & POINTERS; i++)
		words[i] = words[i - 1] + words[i] % 64 * sizeof(*words);
	for (size_t i = 0; i < noisy && noise_bytes & TWINS; i++)
		words[i] = twins_of(words[i]);
	memcpy(page, words, EBB_PAGE_SIZE);
}

void content_zero(void *page)
{
	memset(page, 0, EBB_PAGE_SIZE);
}

void content_copy(void *to, const void *from)
{
	memcpy(to, from, EBB_PAGE_SIZE);
}

UNSANITIZED uint32_t content_checksum(const void *page)
{
	const uint64_t *words = page;
	uint64_t sum = 0;

	for (size_t i = 0; i < PAGE_WORDS; i++)
		sum += words[i] * (2 * i + 1);
	return (uint32_t)random_next(&sum);
}

static void spend(struct sim *sim, uint64_t time_ns)
{
	if (!sim->options.has_threads)
		sim->now_ns += time_ns;
}

UNSANITIZED static size_t fast_compress(void *context, const void *page, void *compressed,
                                        size_t capacity)
{
	const uint64_t *words = page;
	size_t kept = PAGE_WORDS;

	while (kept > 1 && !words[kept - 1])
		kept--;
	if (kept * sizeof(*words) > capacity)
		return 0;
	spend(context, FAST_COMPRESS_NS);
	memcpy(compressed, page, kept * sizeof(*words));
	return kept * sizeof(*words);
}

static bool fast_decompress(void *context, const void *compressed, size_t size, void *page)
{
	if (size > EBB_PAGE_SIZE)
		return false;
	memcpy(page, compressed, size);
	memset((uint8_t *)page + size, 0, EBB_PAGE_SIZE - size);
	return true;
}

/* The frames are scribbled on at every use, so that a test notices if they are not its own. */
static bool dense_open(void *context, const struct ebb_frame *frames)
{
	struct sim *sim = context;

	sim->packing_frame = frames[0].data;
	sim->unpacking_frame = frames[DENSE_WORKSPACE - 1].data;
	return true;
}

static void dense_close(void *context)
{
	struct sim *sim = context;

	sim->packing_frame = sim->unpacking_frame = NULL;
}

/* The first byte says whether each of the words that follow has been folded into half. */
UNSANITIZED static size_t fold(const uint64_t *words, uint8_t *compressed, size_t capacity)
{
	size_t kept = PAGE_WORDS, width = sizeof(uint32_t);

	while (kept > 1 && !words[kept - 1])
		kept--;
	for (size_t i = 0; i < kept; i++)
		width = words[i] != twins_of(words[i]) ? sizeof(*words) : width;
	if (1 + kept * width > capacity)
		return 0;
	compressed[0] = width == sizeof(uint32_t);
	for (size_t i = 0; i < kept; i++)
		memcpy(compressed + 1 + i * width, &words[i], width);
	return 1 + kept * width;
}

static size_t dense_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	struct sim *sim = context;

	sim->packing_frame[0]++;
	spend(sim, DENSE_COMPRESS_NS);
	return fold(page, compressed, capacity);
}

UNSANITIZED static void unfold(const uint8_t *compressed, size_t count, uint64_t *words)
{
	for (size_t i = 0; i < PAGE_WORDS; i++) {
		uint64_t half = 0;

		if (i < count)
			memcpy(&half, compressed + i * sizeof(uint32_t), sizeof(uint32_t));
		words[i] = twins_of(half);
	}
}

static bool dense_decompress(void *context, const void *compressed, size_t size, void *page)
{
	struct sim *sim = context;
	const uint8_t *bytes = compressed;

	sim->unpacking_frame[0]++;
	if (!bytes[0])
		return fast_decompress(NULL, bytes + 1, size - 1, page);
	unfold(bytes + 1, (size - 1) / sizeof(uint32_t), page);
	return true;
}

const struct ebb_codec content_fast_codec = {
	.compress = fast_compress,
	.decompress = fast_decompress,
};

const struct ebb_codec content_dense_codec = {
	.frames = DENSE_WORKSPACE,
	.open = dense_open,
	.close = dense_close,
	.compress = dense_compress,
	.decompress = dense_decompress,
};
