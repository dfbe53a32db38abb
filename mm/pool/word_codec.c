/*
 * The format: the first word as it is; then, again and again, a byte with two tags and the bytes
 * that each of the two needs; then a word of padding, so that any item can be fetched with one
 * load.
 */
#include "word_codec.h"

#include "loose_word.h"

#define PAGE_WORDS (EBB_PAGE_SIZE / sizeof(uint64_t))

/* It gives up once it has needed more than this for each word, beyond an allowance. */
#define BYTES_PER_WORD 3
#define ALLOWANCE      384

#define SHORTEST_RUN 4
#define LONGEST_RUN  UINT8_MAX

#define SAME_BITS 9 /* of the hash by which an equal word is found */
#define NEAR_BITS 6 /* and one that differs only in its low 16 bits */

/*
 * The echo is the word that lies a certain distance back, which soon comes to be the size of a
 * record. A number in a name is that of the bytes that follow: a signed difference from the guess.
 */
enum tag {
	TAG_ECHO,
	TAG_ECHO_RUN,  /* a byte: so many words are all their echoes */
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

static const uint8_t bytes_after[TAG_COUNT] = {
	[TAG_ECHO_RUN] = 1, [TAG_ECHO_1] = 1,  [TAG_ECHO_2] = 2,    [TAG_ECHO_4] = 4,
	[TAG_ECHO_TOP] = 4, [TAG_EARLIER] = 1, [TAG_EARLIER_2] = 3, [TAG_LATEST_1] = 1,
	[TAG_LATEST_2] = 2, [TAG_PLAIN_1] = 1, [TAG_PLAIN_2] = 2,   [TAG_PLAIN_6] = 6,
	[TAG_PLAIN_8] = 8,
};

/* What both directions remember, alike. */
struct guesses {
	size_t distance; /* of the echo, in words */
	uint64_t step, latest;
};

/* One word or run, as it is stored. */
struct item {
	enum tag tag;
	uint64_t bytes;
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

/* For a word that is neither zero nor its echo. The cheapest guesses are tried first. */
static HOT struct item describe(const uint64_t *word, size_t index, uint64_t echo,
                                struct guesses *guesses, struct sightings *seen)
{
	uint64_t value = *word, latest = guesses->latest;
	size_t back;

	if (value - echo == guesses->step) {
		guesses->latest = value;
		return (struct item){TAG_ECHO_STEP, 0};
	}
	back = sight(seen->same, SAME_BITS, value, index);
	if (back && *(word - back) == value) {
		guesses->distance = back;
		return (struct item){TAG_EARLIER, back};
	}
	if (value <= UINT8_MAX)
		return (struct item){TAG_PLAIN_1, value};

	guesses->latest = value;
	back = sight(seen->near, NEAR_BITS, value >> 16, index);
	if (fits(value - echo, 8))
		return (struct item){TAG_ECHO_1, guesses->step = value - echo};
	if (fits(value - latest, 11) && (value - latest) % sizeof(*word) == 0)
		return (struct item){TAG_LATEST_1, (value - latest) / sizeof(*word)};
	if (fits(value - echo, 16))
		return (struct item){TAG_ECHO_2, guesses->step = value - echo};
	if (fits(value - latest, 16))
		return (struct item){TAG_LATEST_2, value - latest};
	if (back && fits(value - *(word - back), 16) && value > UINT16_MAX) {
		guesses->distance = back;
		guesses->step = value - *(word - back);
		return (struct item){TAG_EARLIER_2, guesses->step << 8 | back};
	}
	if (fits(value - echo, 32) && value > UINT16_MAX)
		return (struct item){TAG_ECHO_4, guesses->step = value - echo};
	if (value > UINT16_MAX && value >> 48 == 0 && (uint32_t)value != (uint32_t)echo)
		return (struct item){TAG_PLAIN_6, value};

	guesses->latest = latest; /* it is no pointer */
	if (value <= UINT16_MAX)
		return (struct item){TAG_PLAIN_2, value};
	if ((uint32_t)value == (uint32_t)echo)
		return (struct item){TAG_ECHO_TOP, value >> 32};
	return (struct item){TAG_PLAIN_8, value};
}

static size_t echoes_from(const uint64_t *words, size_t index, size_t distance)
{
	size_t end = PAGE_WORDS - index > LONGEST_RUN ? index + LONGEST_RUN : PAGE_WORDS;
	size_t next = index + 1;

	while (next < end && words[next] == words[next - distance])
		next++;
	return next - index;
}

/* Describes the words from `*index` on, and moves it past them. */
static HOT struct item next_item(const uint64_t *words, size_t *index, struct guesses *guesses,
                                 struct sightings *seen)
{
	size_t at = (*index)++, run;
	uint64_t echo = words[at - guesses->distance];

	if (words[at] != echo)
		return words[at] ? describe(&words[at], at, echo, guesses, seen)
		                 : (struct item){TAG_PLAIN_0, 0};
	run = echoes_from(words, at, guesses->distance);
	if (run < SHORTEST_RUN)
		return (struct item){TAG_ECHO, 0};
	*index = at + run;
	return (struct item){TAG_ECHO_RUN, run};
}

/* Writes a whole word, of which the next item overwrites what is not needed. */
static uint8_t *put(uint8_t *out, struct item item)
{
	*(loose_word_t *)out = little_endian(item.bytes);
	return out + bytes_after[item.tag];
}

uint32_t ebb_words_compress(const void *page, void *compressed)
{
	const uint64_t *words = page;
	struct guesses guesses = {.distance = 1};
	struct sightings seen = {{0}, {0}};
	uint8_t *start = compressed, *out = put(start, (struct item){TAG_PLAIN_8, words[0]});

	for (size_t index = 1; index < PAGE_WORDS;) {
		struct item first = next_item(words, &index, &guesses, &seen), second = {0};
		uint8_t *tags = out;

		out = put(out + 1, first);
		if (index < PAGE_WORDS)
			second = next_item(words, &index, &guesses, &seen);
		out = put(out, second);
		*tags = (uint8_t)(first.tag | second.tag << 4);
		if ((size_t)(out - start) > index * BYTES_PER_WORD + ALLOWANCE)
			return 0;
	}
	return (uint32_t)(put(out, (struct item){TAG_PLAIN_8, 0}) - start);
}

static uint64_t peek(const uint8_t *in)
{
	return little_endian(*(const loose_word_t *)in);
}

/* Makes the words of an item from `word` on. Returns the next word, or NULL if there are none such.
 */
static HOT uint64_t *restore(uint64_t *words, uint64_t *word, struct item item,
                             struct guesses *guesses)
{
	uint64_t echo = *(word - guesses->distance);
	size_t count = (uint8_t)item.bytes;

	switch (item.tag) {
	case TAG_ECHO:
		*word = echo;
		break;
	case TAG_ECHO_RUN:
		if (count > (size_t)(words + PAGE_WORDS - word))
			return NULL;
		for (; count; count--, word++)
			*word = *(word - guesses->distance);
		return word;
	case TAG_ECHO_STEP:
		*word = guesses->latest = echo + guesses->step;
		break;
	case TAG_ECHO_1:
		*word = guesses->latest = echo + (guesses->step = (uint64_t)(int8_t)item.bytes);
		break;
	case TAG_ECHO_2:
		*word = guesses->latest = echo + (guesses->step = (uint64_t)(int16_t)item.bytes);
		break;
	case TAG_ECHO_4:
		*word = guesses->latest = echo + (guesses->step = (uint64_t)(int32_t)item.bytes);
		break;
	case TAG_ECHO_TOP:
		*word = item.bytes << 32 | (uint32_t)echo;
		break;
	case TAG_EARLIER:
	case TAG_EARLIER_2:
		if (!count || count > (size_t)(word - words))
			return NULL;
		guesses->distance = count;
		*word = *(word - count);
		if (item.tag == TAG_EARLIER_2)
			guesses->latest = *word += guesses->step =
				(uint64_t)(int16_t)(item.bytes >> 8);
		break;
	case TAG_LATEST_1:
		*word = guesses->latest += (uint64_t)(int8_t)item.bytes * sizeof(*word);
		break;
	case TAG_LATEST_2:
		*word = guesses->latest += (uint64_t)(int16_t)item.bytes;
		break;
	case TAG_PLAIN_0:
		*word = 0;
		break;
	case TAG_PLAIN_1:
		*word = (uint8_t)item.bytes;
		break;
	case TAG_PLAIN_2:
		*word = (uint16_t)item.bytes;
		break;
	case TAG_PLAIN_6:
		*word = guesses->latest = item.bytes << 16 >> 16;
		break;
	default:
		*word = item.bytes;
	}
	return word + 1;
}

bool ebb_words_decompress(const void *compressed, uint32_t size, void *page)
{
	const uint8_t *in = compressed, *end;
	struct guesses guesses = {.distance = 1};
	uint64_t *words = page, *word = words + 1, *limit = words + PAGE_WORDS;

	if (size < 2 * sizeof(*words))
		return false;
	end = in + size - sizeof(*words);
	words[0] = peek(in);
	in += sizeof(*words);
	while (word != limit) {
		enum tag first = *in % TAG_COUNT, second = *in / TAG_COUNT;
		const uint8_t *bytes = in + 1;

		if (end - bytes < bytes_after[first] + bytes_after[second])
			return false;
		in = bytes + bytes_after[first];
		word = restore(words, word, (struct item){first, peek(bytes)}, &guesses);
		if (word && word != limit)
			word = restore(words, word, (struct item){second, peek(in)}, &guesses);
		if (!word)
			return false;
		in += bytes_after[second];
	}
	return in == end;
}
