#include "fs/fat/cluster_set.h"

#include "kernel/memory.h"
#include "lib/errno.h"

#define PAGE_CLUSTERS  (PAGE_SIZE * 8)
#define TABLE_PAGES    (PAGE_SIZE / sizeof(uint8_t *))
#define TABLE_CLUSTERS (TABLE_PAGES * PAGE_CLUSTERS)

bool cluster_set_has(const struct cluster_set *set, uint32_t cluster)
{
	uint8_t **table = set->tables[cluster / TABLE_CLUSTERS];
	const uint8_t *page = table ? table[cluster / PAGE_CLUSTERS % TABLE_PAGES] : NULL;

	return page && (page[cluster % PAGE_CLUSTERS / 8] & BIT(cluster % 8));
}

int cluster_set_add(struct cluster_set *set, uint32_t cluster)
{
	uint8_t ***table = &set->tables[cluster / TABLE_CLUSTERS];

	*table = *table ?: (uint8_t **)kernel_page_alloc();
	if (!*table)
		return -ENOMEM;

	uint8_t **page = &(*table)[cluster / PAGE_CLUSTERS % TABLE_PAGES];

	*page = *page ?: kernel_page_alloc();
	if (!*page)
		return -ENOMEM;
	(*page)[cluster % PAGE_CLUSTERS / 8] |= BIT(cluster % 8);
	return 0;
}

void cluster_set_clear(struct cluster_set *set)
{
	for (unsigned i = 0; i < CLUSTER_SET_TABLES; i++) {
		uint8_t **table = set->tables[i];

		if (!table)
			continue;
		for (unsigned page = 0; page < TABLE_PAGES; page++)
			if (table[page])
				kernel_page_free(table[page]);
		kernel_page_free((void *)table);
		set->tables[i] = NULL;
	}
}
