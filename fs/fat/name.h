/*
 * File names on FAT: long ones in UTF-16, and the 8.3 short name that every file has as well.
 *
 * Short names are in code page 850, as mtools and mkfs.fat assume. Case is kept but ignored, for
 * the Latin, Greek and Cyrillic alphabets.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "fs/fat/format.h"

#define FAT_NAME_UNITS 255

struct fat_name {
	uint16_t units[FAT_MAX_PIECES * FAT_PIECE_UNITS];
	unsigned length;
};

/* Drops trailing dots, as Windows does. -EINVAL if FAT cannot store the name, or -ENAMETOOLONG. */
int fat_name_from_utf8(struct fat_name *name, const char *text, size_t length);

/* Writes up to three bytes a unit, and a terminator. */
void fat_name_to_utf8(const struct fat_name *name, char *text);

/* Whether a file may have this name. */
bool fat_name_is_valid(const struct fat_name *name);

/* Between a name and the units of its piece `index`, counted from 0. */
void fat_name_take_piece(struct fat_name *name, const struct fat_long_slot *piece, unsigned index);
void fat_name_give_piece(const struct fat_name *name, struct fat_long_slot *piece, unsigned index);

/* Characters that no name may hold become "_", so that a damaged name can still be typed. */
void fat_name_from_short(struct fat_name *name, const struct fat_short_slot *slot);

bool fat_names_match(const struct fat_name *one, const struct fat_name *other);

/* The same for names that match. */
uint32_t fat_name_hash(const struct fat_name *name);

/* Proposes a short name; each `attempt`, from 0, gives another. */
void fat_name_abbreviate(const struct fat_name *name, unsigned attempt,
                         uint8_t short_name[FAT_SHORT_NAME_BYTES]);

/* What ties the pieces of a long name to their short slot. */
uint8_t fat_name_checksum(const uint8_t short_name[FAT_SHORT_NAME_BYTES]);
