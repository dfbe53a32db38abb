/* The tree of a program's page tables. A table exists only while it has entries. */
#include "hal/aarch64/pmap_private.h"

#include <ebb/memory.h>

static paddr_t frame_of(const pte_t *table)
{
	return (uintptr_t)table - LINEAR_BASE;
}

/* How many valid entries a table has. Any address within it will do. */
static uint32_t *population(const pte_t *table)
{
	return ebb_frame_word(pmap_setup.memory, frame_of(table));
}

pte_t *page_table_next(const struct pmap *pmap, uaddr_t *address, uaddr_t end)
{
	while (*address < end) {
		const pte_t *parent = table_for(pmap, *address, LEAF_LEVEL - 1);
		uint64_t skipped = level_span(parent ? LEAF_LEVEL - 1 : ROOT_LEVEL);

		if (parent && parent[level_index(*address, LEAF_LEVEL - 1)])
			return page_table_find(pmap, *address);
		*address = ALIGN_DOWN(*address, skipped) + skipped;
	}
	*address = end;
	return NULL;
}

/* Takes the table at a level out of its parent. */
static void unlink_table(struct pmap *pmap, uaddr_t address, unsigned level)
{
	pte_t *parent = table_for(pmap, address, level - 1);

	__atomic_store_n(&parent[level_index(address, level - 1)], 0, __ATOMIC_RELAXED);
	--*population(parent);
	tlb_mark_stale(pmap, address);
	pmap->has_removals = true;
}

/* Unlinks the empty tables on the way to an address, from a level upwards. */
static void prune(struct pmap *pmap, uaddr_t address, unsigned level)
{
	for (; level > ROOT_LEVEL; level--) {
		pte_t *table = table_for(pmap, address, level);

		if (*population(table) > 0)
			break;
		unlink_table(pmap, address, level);

		/* A walk may still come by. It takes the aligned pointer for an invalid entry. */
		table[0] = (uintptr_t)pmap->unlinked_tables;
		pmap->unlinked_tables = table;
	}
}

/* The barrier makes a table's content visible before the entry that leads to it. */
static void link_table(pte_t *entry, paddr_t table)
{
	dmb(ishst);
	__atomic_store_n(entry, table | PTE_TABLE, __ATOMIC_RELAXED);
	++*population(entry);
}

/* The entry for an address in the table at a level, which is made if need be; or NULL. */
static pte_t *make_entry(struct pmap *pmap, uaddr_t address, unsigned level)
{
	pte_t *table = pmap->root;

	for (unsigned above = ROOT_LEVEL; above < level; above++) {
		pte_t *entry = &table[level_index(address, above)];
		struct ebb_frame frame;

		if (!*entry) {
			if (ebb_frame_alloc(pmap_setup.memory, EBB_NOWAIT | EBB_ZERO, &frame)) {
				prune(pmap, address, above);
				return NULL;
			}
			link_table(entry, frame.paddr);
			__atomic_add_fetch(&pmap->table_frames, 1, __ATOMIC_RELAXED);
		}
		table = table_at(*entry);
	}
	return &table[level_index(address, level)];
}

pte_t *page_table_make(struct pmap *pmap, uaddr_t address)
{
	return make_entry(pmap, address, LEAF_LEVEL);
}

void page_table_count(struct pmap *pmap, uaddr_t address, const pte_t *entry, int change)
{
	if ((*population(entry) += change) == 0)
		prune(pmap, address, LEAF_LEVEL);
}

bool page_table_move(struct pmap *pmap, uaddr_t from, uaddr_t to)
{
	pte_t *table = table_for(pmap, from, LEAF_LEVEL);
	pte_t *entry = make_entry(pmap, to, LEAF_LEVEL - 1);

	if (!entry)
		return false;
	unlink_table(pmap, from, LEAF_LEVEL);
	link_table(entry, frame_of(table));
	prune(pmap, from, LEAF_LEVEL - 1);
	return true;
}

void page_table_free_unlinked(struct pmap *pmap)
{
	while (pmap->unlinked_tables) {
		pte_t *table = pmap->unlinked_tables;

		pmap->unlinked_tables = (pte_t *)table[0];
		ebb_frame_free(pmap_setup.memory, frame_of(table));
		__atomic_sub_fetch(&pmap->table_frames, 1, __ATOMIC_RELAXED);
	}
}
