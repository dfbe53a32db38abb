/* The tree of a program's page tables. A table exists only while it has entries. */
#include "hal/aarch64/pmap_private.h"

#include <ebb/memory.h>

#include "hal/aarch64/layout.h"
#include "hal/aarch64/sysreg.h"
#include "lib/errno.h"

/* Tables are always in the linear map, which spares these hot paths phys_to_virt()'s call. */
static pte_t *table_at(pte_t entry)
{
	return (pte_t *)(LINEAR_BASE + (entry & PTE_ADDRESS));
}

static paddr_t frame_of(const pte_t *table)
{
	return (uintptr_t)table - LINEAR_BASE;
}

/* How many valid entries a table has. */
static uint32_t *population(const pte_t *table)
{
	return ebb_frame_word(pmap_setup.memory, frame_of(table));
}

/* The table at a level on the way to an address, or NULL. */
static pte_t *table_for(const struct pmap *pmap, uaddr_t address, unsigned level)
{
	pte_t *table = pmap->root;

	for (unsigned above = ROOT_LEVEL; above < level; above++) {
		pte_t entry = table[level_index(address, above)];

		if (!entry)
			return NULL;
		table = table_at(entry);
	}
	return table;
}

pte_t *page_table_find(const struct pmap *pmap, uaddr_t address)
{
	pte_t *table = table_for(pmap, address, LEAF_LEVEL);

	return table ? &table[level_index(address, LEAF_LEVEL)] : NULL;
}

/* Unlinks the empty tables on the way to an address, from a level upwards. Returns whether any was.
 */
static bool prune(struct pmap *pmap, uaddr_t address, unsigned level)
{
	bool pruned = false;

	for (; level > ROOT_LEVEL; level--) {
		pte_t *table = table_for(pmap, address, level);

		if (*population(table) > 0)
			break;

		pte_t *parent = table_for(pmap, address, level - 1);

		__atomic_store_n(&parent[level_index(address, level - 1)], 0, __ATOMIC_RELAXED);
		--*population(parent);

		/* A walk may still come by. It takes the aligned pointer for an invalid entry. */
		table[0] = (uintptr_t)pmap->unlinked_tables;
		pmap->unlinked_tables = table;
		pruned = true;
	}
	return pruned;
}

/* The barrier makes what the entry leads to, a zeroed table or a filled page, visible before it. */
static void add_entry(pte_t *table, unsigned index, pte_t entry)
{
	dmb(ishst);
	__atomic_store_n(&table[index], entry, __ATOMIC_RELAXED);
	++*population(table);
}

int page_table_insert(struct pmap *pmap, uaddr_t address, pte_t entry)
{
	pte_t *table = pmap->root;

	for (unsigned level = ROOT_LEVEL; level < LEAF_LEVEL; level++) {
		unsigned index = level_index(address, level);
		struct ebb_frame frame;

		if (!table[index]) {
			if (ebb_frame_alloc(pmap_setup.memory, EBB_NOWAIT | EBB_ZERO, &frame) !=
			    0) {
				if (prune(pmap, address, level))
					tlb_mark_stale(pmap, address);
				return -ENOMEM;
			}
			add_entry(table, index, frame.paddr | PTE_TABLE);
		}
		table = table_at(table[index]);
	}
	add_entry(table, level_index(address, LEAF_LEVEL), entry);
	return 0;
}

bool page_table_forget(struct pmap *pmap, uaddr_t address)
{
	return --*population(table_for(pmap, address, LEAF_LEVEL)) == 0 &&
	       prune(pmap, address, LEAF_LEVEL);
}

void page_table_free_unlinked(struct pmap *pmap)
{
	while (pmap->unlinked_tables) {
		pte_t *table = pmap->unlinked_tables;

		pmap->unlinked_tables = (pte_t *)table[0];
		ebb_frame_free(pmap_setup.memory, frame_of(table));
	}
}
