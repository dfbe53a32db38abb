#include "fs/fat/name.h"

#include "fs/fat/unicode.h"
#include "lib/errno.h"
#include "lib/string.h"

#define NUMBERED_ATTEMPTS 4 /* NAME~1 to NAME~4; after those, a hash finds a free name sooner */

#define FNV_OFFSET_BASIS 2166136261U
#define FNV_PRIME        16777619U

static const uint16_t code_page_850[128] = {
	0x00c7, 0x00fc, 0x00e9, 0x00e2, 0x00e4, 0x00e0, 0x00e5, 0x00e7, 0x00ea, 0x00eb, 0x00e8,
	0x00ef, 0x00ee, 0x00ec, 0x00c4, 0x00c5, 0x00c9, 0x00e6, 0x00c6, 0x00f4, 0x00f6, 0x00f2,
	0x00fb, 0x00f9, 0x00ff, 0x00d6, 0x00dc, 0x00f8, 0x00a3, 0x00d8, 0x00d7, 0x0192, 0x00e1,
	0x00ed, 0x00f3, 0x00fa, 0x00f1, 0x00d1, 0x00aa, 0x00ba, 0x00bf, 0x00ae, 0x00ac, 0x00bd,
	0x00bc, 0x00a1, 0x00ab, 0x00bb, 0x2591, 0x2592, 0x2593, 0x2502, 0x2524, 0x00c1, 0x00c2,
	0x00c0, 0x00a9, 0x2563, 0x2551, 0x2557, 0x255d, 0x00a2, 0x00a5, 0x2510, 0x2514, 0x2534,
	0x252c, 0x251c, 0x2500, 0x253c, 0x00e3, 0x00c3, 0x255a, 0x2554, 0x2569, 0x2566, 0x2560,
	0x2550, 0x256c, 0x00a4, 0x00f0, 0x00d0, 0x00ca, 0x00cb, 0x00c8, 0x0131, 0x00cd, 0x00ce,
	0x00cf, 0x2518, 0x250c, 0x2588, 0x2584, 0x00a6, 0x00cc, 0x2580, 0x00d3, 0x00df, 0x00d4,
	0x00d2, 0x00f5, 0x00d5, 0x00b5, 0x00fe, 0x00de, 0x00da, 0x00db, 0x00d9, 0x00fd, 0x00dd,
	0x00af, 0x00b4, 0x00ad, 0x00b1, 0x2017, 0x00be, 0x00b6, 0x00a7, 0x00f7, 0x00b8, 0x00b0,
	0x00a8, 0x00b7, 0x00b9, 0x00b3, 0x00b2, 0x25a0, 0x00a0,
};

static bool is_one_of(uint16_t unit, const char *characters)
{
	return unit != 0 && unit < 0x80 && strchr(characters, unit) != NULL;
}

static bool is_forbidden(uint16_t unit)
{
	static const bool forbidden[] = {
		['"'] = true, ['*'] = true, ['/'] = true,  [':'] = true, ['<'] = true,
		['>'] = true, ['?'] = true, ['\\'] = true, ['|'] = true};

	return unit < ' ' || (unit < sizeof(forbidden) && forbidden[unit]);
}

bool fat_name_is_valid(const struct fat_name *name)
{
	if (name->length == 0 || name->length > FAT_NAME_UNITS)
		return false;
	for (unsigned i = 0; i < name->length; i++) {
		if (is_forbidden(name->units[i]))
			return false;
	}
	return name->units[name->length - 1] != '.';
}

int fat_name_from_utf8(struct fat_name *name, const char *text, size_t length)
{
	while (length > 0 && text[length - 1] == '.')
		length--;

	int units = utf8_to_utf16(text, length, name->units, FAT_NAME_UNITS);
	if (units < 0)
		return units;
	name->length = units;
	return fat_name_is_valid(name) ? 0 : -EINVAL;
}

void fat_name_to_utf8(const struct fat_name *name, char *text)
{
	text[utf16_to_utf8(name->units, name->length, text)] = '\0';
}

/* Where each unit lies in a piece. */
static const uint8_t unit_offsets[FAT_PIECE_UNITS] = {1,  3,  5,  7,  9,  14, 16,
                                                      18, 20, 22, 24, 28, 30};

void fat_name_take_piece(struct fat_name *name, const struct fat_long_slot *piece, unsigned index)
{
	const uint8_t *bytes = (const uint8_t *)piece;

	for (unsigned i = 0; i < FAT_PIECE_UNITS; i++)
		name->units[index * FAT_PIECE_UNITS + i] =
			bytes[unit_offsets[i]] | bytes[unit_offsets[i] + 1] << 8;
}

void fat_name_give_piece(const struct fat_name *name, struct fat_long_slot *piece, unsigned index)
{
	for (unsigned i = 0; i < FAT_PIECE_UNITS; i++) {
		unsigned at = index * FAT_PIECE_UNITS + i;
		uint16_t padding = at == name->length ? 0 : UINT16_MAX;
		uint16_t unit = at < name->length ? name->units[at] : padding;

		memcpy((uint8_t *)piece + unit_offsets[i], &unit, sizeof(unit));
	}
}

/* Appends the base or the extension of a short name, without its padding. */
static void append_short_part(struct fat_name *name, const uint8_t *part, size_t size, bool lower)
{
	while (size > 0 && part[size - 1] == ' ')
		size--;
	for (size_t i = 0; i < size; i++) {
		uint8_t byte = part[i] == FAT_MARK_ESCAPED ? FAT_MARK_DELETED : part[i];
		uint16_t unit = byte < 0x80 ? byte : code_page_850[byte - 0x80];

		if (is_forbidden(unit) || unit == '.')
			unit = '_';
		name->units[name->length++] = lower ? unicode_to_lower(unit) : unit;
	}
}

void fat_name_from_short(struct fat_name *name, const struct fat_short_slot *slot)
{
	const uint8_t *extension = slot->name + FAT_BASE_BYTES;

	name->length = 0;
	append_short_part(name, slot->name, FAT_BASE_BYTES, slot->lower_case & FAT_LOWER_BASE);
	if (name->length == 0)
		name->units[name->length++] = '_';
	if (memcmp(extension, "   ", FAT_EXTENSION_BYTES) == 0)
		return;
	name->units[name->length++] = '.';
	append_short_part(name, extension, FAT_EXTENSION_BYTES,
	                  slot->lower_case & FAT_LOWER_EXTENSION);
}

bool fat_names_match(const struct fat_name *one, const struct fat_name *other)
{
	if (one->length != other->length)
		return false;
	for (unsigned i = 0; i < one->length; i++) {
		if (one->units[i] != other->units[i] &&
		    unicode_to_lower(one->units[i]) != unicode_to_lower(other->units[i]))
			return false;
	}
	return true;
}

uint32_t fat_name_hash(const struct fat_name *name)
{
	uint32_t hash = FNV_OFFSET_BASIS;

	for (unsigned i = 0; i < name->length; i++)
		hash = (hash ^ unicode_to_lower(name->units[i])) * FNV_PRIME;
	return hash;
}

/* Fills the base or the extension of a short name from some units. Returns the bytes used. */
static size_t abbreviate_part(const uint16_t *units, size_t count, uint8_t *part, size_t size)
{
	size_t used = 0;

	for (size_t i = 0; i < count && used < size; i++) {
		if (units[i] >= 'a' && units[i] <= 'z')
			part[used++] = units[i] - 'a' + 'A';
		else if (units[i] >= 0x7f || is_one_of(units[i], "+,;=[]"))
			part[used++] = '_';
		else if (!is_one_of(units[i], ". "))
			part[used++] = units[i];
	}
	return used;
}

/* Replaces the end of a base of `used` bytes with ~N, or with a hash and ~1. */
static void add_tail(const struct fat_name *name, unsigned attempt, uint8_t *base, size_t used)
{
	if (attempt >= NUMBERED_ATTEMPTS) {
		uint32_t hash = 0;

		for (unsigned i = 0; i < name->length; i++)
			hash = hash * 31 + name->units[i];
		hash += attempt * 40503U;
		used = used < 2 ? used : 2;
		for (unsigned shift = 0; shift < 16; shift += 4)
			base[used++] = "0123456789ABCDEF"[(hash >> shift) % 16];
		attempt = 0;
	}
	used = used < FAT_BASE_BYTES - 2 ? used : FAT_BASE_BYTES - 2;
	base[used] = '~';
	base[used + 1] = '1' + attempt;
}

/* Where the dot before the extension is, or the length if there is none. */
static unsigned base_length(const struct fat_name *name)
{
	for (unsigned dot = name->length - 1; dot > 0; dot--) {
		if (name->units[dot] == '.')
			return dot;
	}
	return name->length;
}

void fat_name_abbreviate(const struct fat_name *name, unsigned attempt,
                         uint8_t short_name[FAT_SHORT_NAME_BYTES])
{
	struct fat_short_slot slot = {0};
	struct fat_name shortened;
	unsigned base = base_length(name);

	memset(slot.name, ' ', sizeof(slot.name));
	size_t used = abbreviate_part(name->units, base, slot.name, FAT_BASE_BYTES);
	abbreviate_part(name->units + base, name->length - base, slot.name + FAT_BASE_BYTES,
	                FAT_EXTENSION_BYTES);

	fat_name_from_short(&shortened, &slot);
	if (attempt > 0 || used == 0 || !fat_names_match(name, &shortened))
		add_tail(name, attempt, slot.name, used);
	memcpy(short_name, slot.name, sizeof(slot.name));
}

uint8_t fat_name_checksum(const uint8_t short_name[FAT_SHORT_NAME_BYTES])
{
	uint8_t sum = 0;

	for (unsigned i = 0; i < FAT_SHORT_NAME_BYTES; i++)
		sum = (uint8_t)((sum << 7 | sum >> 1) + short_name[i]);
	return sum;
}
