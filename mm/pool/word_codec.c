/*
 * The format: for each pair of words, a byte with two tags and then the bytes that each needs. The
 * page's first pair comes last, as it is, and so doubles as padding: a pair needs one check of the
 * bounds, and an item one load.
 */
#include "word_codec.h"

#include "loose_word.h"

#define PAGE_WORDS (EBB_PAGE_SIZE / sizeof(uint64_t))
#define PAIR_BYTES (2 * sizeof(uint64_t))

/* It gives up once it has needed more than this for each word, beyond an allowance. */
#define BYTES_PER_WORD 3
#define ALLOWANCE      384

#define SAME_BITS 9 /* of the hash by which an equal word is found */
#define NEAR_BITS 6 /* and one that differs only in its low 16 bits */

/*
 * The echo is the word that lies a certain distance back, which soon comes to be the size of a
 * record. A number in a name is that of the bytes that follow: a signed difference from the guess.
 */
enum tag {
	TAG_ECHO,
	TAG_ECHO_RUN,  /* stands alone. A byte: so many pairs are all their echoes */
	TAG_ECHO_STEP, /* it differs by as much as the last that differed */
	TAG_ECHO_1,
	TAG_ECHO_2,
	TAG_ECHO_4,
	TAG_ECHO_TOP,  /* 4 bytes replace its upper half */
	TAG_EARLIER,   /* a byte gives a new distance, and it is the echo from there */
	TAG_EARLIER_2, /* likewise, and then a difference */
	TAG_LATEST_1,  /* the guess is the latest new pointer; the difference is in words */
	TAG_LATEST_2,  /* the difference is in bytes */
	TAG_PLAIN_0,   /* these have no guess, and no sign */
	TAG_PLAIN_1,
	TAG_PLAIN_2,
	TAG_PLAIN_6,
	TAG_PLAIN_8,
	TAG_COUNT
};

_Static_assert(PAGE_WORDS / 2 - 1 <= UINT8_MAX, "the length of a run fits a byte");

/* What both directions remember, alike. */
struct guesses {
	const uint64_t *echo; /* of the next word */
	uint64_t step, latest;
};

/* Where words were last seen, as the low byte of their index. */
struct sightings {
	uint8_t same[1 << SAME_BITS], near[1 << NEAR_BITS];
};

static bool fits(uint64_t difference, unsigned bits)
{
	return (difference + ((uint64_t)1 << (bits - 1))) >> bits == 0;
}

/* Notes a word with this key at `index`, and returns how far back the one before it was. */
static size_t sight(uint8_t *table, unsigned bits, uint64_t key, size_t index)
{
	uint8_t *place = &table[key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - bits)];
	size_t distance = (uint8_t)(index - *place);

	*place = (uint8_t)index;
	return distance;
}

/* Writes a whole word, of which the next item overwrites what is not needed. */
static ALWAYS_INLINE enum tag put(uint8_t **out, enum tag tag, uint64_t bytes, size_t size)
{
	*(loose_word_t *)*out = little_endian(bytes);
	*out += size;
	return tag;
}

/* For a word that no guess gets exactly. The shortest forms are tried first. */
static ALWAYS_INLINE enum tag put_new(uint8_t **out, const uint64_t *word, uint64_t echo,
                                      size_t back, struct guesses *guesses)
{
	uint64_t value = *word, latest = guesses->latest;

	guesses->latest = value;
	if (fits(value - echo, 8))
		return put(out, TAG_ECHO_1, guesses->step = value - echo, 1);
	if (fits(value - latest, 11) && (value - latest) % sizeof(*word) == 0)
		return put(out, TAG_LATEST_1, (value - latest) / sizeof(*word), 1);
	if (fits(value - echo, 16))
		return put(out, TAG_ECHO_2, guesses->step = value - echo, 2);
	if (fits(value - latest, 16))
		return put(out, TAG_LATEST_2, value - latest, 2);
	if (value <= UINT16_MAX) {
		guesses->latest = latest; /* it is no pointer */
		return put(out, TAG_PLAIN_2, value, 2);
	}
	if (back && fits(value - *(word - back), 16)) {
		guesses->echo = word - back + 1;
		guesses->step = value - *(word - back);
		return put(out, TAG_EARLIER_2, guesses->step << 8 | back, 3);
	}
	if (fits(value - echo, 32))
		return put(out, TAG_ECHO_4, guesses->step = value - echo, 4);
	if (value >> 48 == 0 && (uint32_t)value != (uint32_t)echo)
		return put(out, TAG_PLAIN_6, value, 6);

	guesses->latest = latest;
	if ((uint32_t)value == (uint32_t)echo)
		return put(out, TAG_ECHO_TOP, value >> 32, 4);
	return put(out, TAG_PLAIN_8, value, 8);
}

static ALWAYS_INLINE enum tag put_word(uint8_t **out, const uint64_t *word, size_t index,
                                       struct guesses *guesses, struct sightings *seen)
{
	uint64_t value = *word, echo = *guesses->echo++;
	size_t back;

	if (value == echo)
		return TAG_ECHO;
	if (!value)
		return TAG_PLAIN_0;
	if (value - echo == guesses->step) {
		guesses->latest = value;
		return TAG_ECHO_STEP;
	}
	back = sight(seen->same, SAME_BITS, value, index);
	if (back && *(word - back) == value) {
		guesses->echo = word - back + 1;
		return put(out, TAG_EARLIER, back, 1);
	}
	if (value <= UINT8_MAX)
		return put(out, TAG_PLAIN_1, value, 1);
	return put_new(out, word, echo, sight(seen->near, NEAR_BITS, value >> 16, index), guesses);
}

/* Passes the pairs from `*word` on that equal their echoes, and returns how many they are. */
static ALWAYS_INLINE size_t pass_echoes(const uint64_t **word, const uint64_t *end,
                                        struct guesses *guesses)
{
	const uint64_t *first = *word;

	while (*word != end && (*word)[0] == guesses->echo[0] && (*word)[1] == guesses->echo[1]) {
		*word += 2;
		guesses->echo += 2;
	}
	return (size_t)(*word - first) / 2;
}

uint32_t ebb_words_compress(const void *page, void *compressed)
{
	const uint64_t *words = page, *word = words + 2, *end = words + PAGE_WORDS;
	struct guesses guesses = {.echo = words + 1};
	struct sightings seen = {{0}, {0}};
	uint8_t *start = compressed, *out = start;

	while (word != end) {
		size_t index = (size_t)(word - words), more;
		uint8_t *place = out++;
		unsigned tags = put_word(&out, word, index, &guesses, &seen);

		tags |= put_word(&out, word + 1, index + 1, &guesses, &seen) << 4;
		word += 2;
		if (tags == TAG_ECHO && (more = pass_echoes(&word, end, &guesses)))
			tags = put(&out, TAG_ECHO_RUN, 1 + more, 1);
		*place = (uint8_t)tags;
		if ((size_t)(out - start) > index * BYTES_PER_WORD + ALLOWANCE)
			return 0;
	}
	put(&out, TAG_PLAIN_8, words[0], 8);
	put(&out, TAG_PLAIN_8, words[1], 8);
	return (uint32_t)(out - start);
}

/* The next `size` bytes, with others above them. */
static ALWAYS_INLINE uint64_t take(const uint8_t **in, size_t size)
{
	*in += size;
	return little_endian(*(const loose_word_t *)(*in - size));
}

/* Moves the echo. Damage must lead neither out of the page, nor to what the frame held before. */
static ALWAYS_INLINE uint64_t echo_from(uint8_t distance, const uint64_t *words,
                                        const uint64_t *word, struct guesses *guesses)
{
	guesses->echo = word - min64(distance - (uint64_t)1, (size_t)(word - words) - 1);
	return guesses->echo[-1];
}

static ALWAYS_INLINE uint64_t take_word(const uint8_t **in, enum tag tag, const uint64_t *words,
                                        const uint64_t *word, struct guesses *guesses)
{
	uint64_t echo = *guesses->echo++, bytes;

	switch (tag) {
	case TAG_ECHO:
	case TAG_ECHO_RUN:
		return echo;
	case TAG_ECHO_STEP:
		return guesses->latest = echo + guesses->step;
	case TAG_ECHO_1:
		return guesses->latest = echo + (guesses->step = (uint64_t)(int8_t)take(in, 1));
	case TAG_ECHO_2:
		return guesses->latest = echo + (guesses->step = (uint64_t)(int16_t)take(in, 2));
	case TAG_ECHO_4:
		return guesses->latest = echo + (guesses->step = (uint64_t)(int32_t)take(in, 4));
	case TAG_ECHO_TOP:
		return take(in, 4) << 32 | (uint32_t)echo;
	case TAG_EARLIER:
		return echo_from((uint8_t)take(in, 1), words, word, guesses);
	case TAG_EARLIER_2:
		bytes = take(in, 3);
		echo = echo_from((uint8_t)bytes, words, word, guesses);
		return guesses->latest = echo + (guesses->step = (uint64_t)(int16_t)(bytes >> 8));
	case TAG_LATEST_1:
		return guesses->latest += (uint64_t)(int8_t)take(in, 1) * sizeof(*word);
	case TAG_LATEST_2:
		return guesses->latest += (uint64_t)(int16_t)take(in, 2);
	case TAG_PLAIN_0:
		return 0;
	case TAG_PLAIN_1:
		return (uint8_t)take(in, 1);
	case TAG_PLAIN_2:
		return (uint16_t)take(in, 2);
	case TAG_PLAIN_6:
		return guesses->latest = take(in, 6) << 16 >> 16;
	default:
		return take(in, 8);
	}
}

bool ebb_words_decompress(const void *compressed, uint32_t size, void *page)
{
	uint64_t *words = page, *word = words + 2, *limit = words + PAGE_WORDS;
	struct guesses guesses = {.echo = words + 1};
	const uint8_t *in = compressed, *end, *first_pair;

	if (size < PAIR_BYTES)
		return false;
	first_pair = end = in + size - PAIR_BYTES;
	words[0] = take(&first_pair, 8);
	words[1] = take(&first_pair, 8);
	while (word != limit && in < end) {
		unsigned tags = *in++;

		if (tags == TAG_ECHO_RUN) {
			size_t pairs = min64(*in++, (size_t)(limit - word) / 2);

			for (; pairs; pairs--, word += 2) {
				word[0] = *guesses.echo++;
				word[1] = *guesses.echo++;
			}
			continue;
		}
		word[0] = take_word(&in, tags % TAG_COUNT, words, word, &guesses);
		word[1] = take_word(&in, tags / TAG_COUNT, words, word + 1, &guesses);
		word += 2;
	}
	return word == limit && in == end;
}
