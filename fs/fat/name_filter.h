/*
 * Making a file means proving that its name is not in the directory, and that its short name is not
 * either. In a large directory that is slow. So the few that were last searched in vain each get a
 * Bloom filter of their names, which tells at once that most other names are absent.
 */
#pragma once

#include "fs/fat/name.h"

#define FAT_FILTERS     4
#define FAT_FILTER_BITS 65536

struct fat_name_filter {
	bool is_whole;      /* it has every name of its directory */
	uint32_t directory; /* the first cluster */
	uint32_t additions; /* since it became whole */
	uint8_t bits[FAT_FILTER_BITS / 8];
};

struct fat_name_filters {
	struct fat_name_filter all[FAT_FILTERS];
	unsigned begun;
};

/* The whole filter of the directory that starts at that cluster, or NULL. */
struct fat_name_filter *fat_filter_find(struct fat_name_filters *filters, uint32_t directory);

/* Empties the oldest filter for that directory. The caller adds its names, and sets `is_whole`. */
struct fat_name_filter *fat_filter_begin(struct fat_name_filters *filters, uint32_t directory);

/* Adds both names of an entry. */
void fat_filter_add(struct fat_name_filter *filter, const struct fat_name *name,
                    const struct fat_short_slot *slot);

bool fat_filter_may_have(const struct fat_name_filter *filter, const struct fat_name *name);
