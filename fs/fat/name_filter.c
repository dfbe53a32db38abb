#include "fs/fat/name_filter.h"

#include "lib/string.h"

/* Names that have gone cannot be taken out, so a filter is made afresh before they fill it. */
#define MOST_ADDITIONS 4096

struct fat_name_filter *fat_filter_find(struct fat_name_filters *filters, uint32_t directory)
{
	for (struct fat_name_filter *filter = filters->all; filter < filters->all + FAT_FILTERS;
	     filter++)
		if (filter->is_whole && filter->directory == directory)
			return filter;
	return NULL;
}

struct fat_name_filter *fat_filter_begin(struct fat_name_filters *filters, uint32_t directory)
{
	struct fat_name_filter *filter = &filters->all[filters->begun++ % FAT_FILTERS];

	memset(filter, 0, sizeof(*filter));
	filter->directory = directory;
	return filter;
}

/* Each half of the hash is the number of a bit. */
static void add_name(struct fat_name_filter *filter, const struct fat_name *name)
{
	uint32_t hash = fat_name_hash(name);
	uint16_t low = hash, high = hash >> 16;

	filter->bits[low / 8] |= 1 << low % 8;
	filter->bits[high / 8] |= 1 << high % 8;
}

void fat_filter_add(struct fat_name_filter *filter, const struct fat_name *name,
                    const struct fat_short_slot *slot)
{
	struct fat_name short_name;

	fat_name_from_short(&short_name, slot);
	add_name(filter, name);
	add_name(filter, &short_name);
	if (filter->is_whole && ++filter->additions == MOST_ADDITIONS)
		filter->is_whole = false;
}

bool fat_filter_may_have(const struct fat_name_filter *filter, const struct fat_name *name)
{
	uint32_t hash = fat_name_hash(name);
	uint16_t low = hash, high = hash >> 16;

	return (filter->bits[low / 8] >> low % 8 & 1) && (filter->bits[high / 8] >> high % 8 & 1);
}
