/*
 * The pmap's operations on ranges. Each works on one leaf table for each hold of the lock, which
 * keeps interrupts waiting for no more than 512 entries.
 */
#include "hal/aarch64/pmap_private.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"

#define TABLE_SPAN (TABLE_ENTRIES * PAGE_SIZE)

/* How many entries there are from `address` to the end of its table, or to `end`. */
static size_t entries_left(uaddr_t address, uaddr_t end)
{
	return MIN(end - address, TABLE_SPAN - address % TABLE_SPAN) / PAGE_SIZE;
}

/* One call of pmap_clear_range(), which keeps within one table. */
struct clearing {
	struct pmap *pmap;
	const pte_t *first;
	uaddr_t address;                    /* that `first` maps */
	struct ebb_translation *next, *end; /* of the room for reports */

	/* Neighbours mostly have the same state, which is then worked out once. */
	pte_t last_entry;
	unsigned last_state;
};

/* Reports an entry that has lost something. TLBs may hold it if it has been accessed. */
static inline void report(struct clearing *clearing, const pte_t *entry, pte_t old)
{
	uaddr_t address = clearing->address + (size_t)(entry - clearing->first) * PAGE_SIZE;

	if (__builtin_expect((old ^ clearing->last_entry) & ~PTE_ADDRESS, 0)) {
		clearing->last_entry = old;
		clearing->last_state = entry_state(old);
	}
	*clearing->next++ =
		(struct ebb_translation){address, old & PTE_ADDRESS, clearing->last_state};
	if (old & PTE_AF)
		tlb_mark_stale(clearing->pmap, address);
}

/* The first entry from `entry` on that is in use, or else `end`. Tables are often nearly empty. */
static inline pte_t *skip_vacant(pte_t *entry, const pte_t *end)
{
	while (entry < end && !*entry)
		entry += end - entry >= 4 && !(entry[1] | entry[2] | entry[3]) ? 4 : 1;
	return entry;
}

/* Returns where it has stopped. */
static inline pte_t *clear_entries(struct clearing *clearing, pte_t *entry, const pte_t *end,
                                   unsigned bits)
{
	struct entry_edit edit = edit_to_take(bits);

	for (; clearing->next < clearing->end && (entry = skip_vacant(entry, end)) < end; entry++) {
		if (bits == EBB_MAPPED)
			report(clearing, entry, __atomic_exchange_n(entry, 0, __ATOMIC_RELAXED));
		else if (entry_edited(*entry, edit) != *entry)
			report(clearing, entry, entry_change(entry, edit));
	}
	return entry;
}

unsigned pmap_clear_range(void *context, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
                          struct ebb_translation *found, unsigned capacity)
{
	struct pmap *pmap = context;
	uint64_t daif = pmap_lock(pmap);
	pte_t *first = page_table_next(pmap, start, end);
	struct clearing clearing = {pmap, first, *start, found, found + capacity, 0, 0};

	if (first) {
		pte_t *stop =
			clear_entries(&clearing, first, first + entries_left(*start, end), bits);

		if (bits == EBB_MAPPED) {
			page_table_count(pmap, *start, first, (int)(found - clearing.next));
			pmap->has_removals = pmap->stale_count > 0;
		}
		*start += (size_t)(stop - first) * PAGE_SIZE;
	}
	pmap_unlock(pmap, daif);
	return (unsigned)(clearing.next - found);
}

static void sync_instructions(const pte_t *entries, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (entries[i])
			cache_publish_instructions(phys_to_virt(entries[i] & PTE_ADDRESS),
			                           PAGE_SIZE);
	cache_drop_instructions();
}

static void grant_entries(pte_t *entries, size_t count, unsigned bits)
{
	struct entry_edit edit = edit_to_add(bits);

	if (bits & EBB_EXEC)
		sync_instructions(entries, count);
	for (size_t i = 0; i < count; i++)
		if (entries[i])
			entry_change(&entries[i], edit);
	dsb(ishst);
}

void pmap_grant_range(void *context, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits)
{
	struct pmap *pmap = context;

	while (start < end) {
		uint64_t daif = pmap_lock(pmap);
		pte_t *entries = page_table_next(pmap, &start, end);
		size_t count = entries_left(start, end);

		grant_entries(entries, count, bits);
		pmap_unlock(pmap, daif);
		start += count * PAGE_SIZE;
	}
}

/* Both stretches lie within one table each. */
static bool move_entries(struct pmap *pmap, uaddr_t from, uaddr_t to, size_t count)
{
	pte_t *source = page_table_find(pmap, from);
	pte_t *target = NULL;
	int moved = 0;

	for (size_t i = 0; i < count; i++) {
		if (!source[i])
			continue;
		if (!target && !(target = page_table_make(pmap, to)))
			return false;
		__atomic_store_n(&target[i], __atomic_exchange_n(&source[i], 0, __ATOMIC_RELAXED),
		                 __ATOMIC_RELAXED);
		tlb_mark_stale(pmap, from + i * PAGE_SIZE);
		moved++;
	}
	if (moved)
		page_table_count(pmap, to, target, moved);
	page_table_count(pmap, from, source, -moved);
	return true;
}

/* Where both addresses fall alike in their tables, the tables move and the entries stay. */
static bool move_stretch(struct pmap *pmap, uaddr_t from, uaddr_t to, size_t count)
{
	if (count < TABLE_ENTRIES)
		return move_entries(pmap, from, to, count);
	tlb_mark_all_stale(pmap);
	return page_table_move(pmap, from, to);
}

bool pmap_move_range(void *context, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to)
{
	struct pmap *pmap = context;
	uaddr_t distance = to - start;
	bool worked = true;

	/* Break before make, for whatever was at the destination. */
	pmap_operations.flush(pmap);
	while (worked && start < end) {
		uint64_t daif = pmap_lock(pmap);

		/* And for a table that the last round emptied: this one may need its slot. */
		if (pmap->unlinked_tables)
			pmap_flush_locked(pmap);
		if (page_table_next(pmap, &start, end)) {
			size_t count = MIN(entries_left(start, end),
			                   entries_left(start + distance, end + distance));

			worked = move_stretch(pmap, start, start + distance, count);
			start += count * PAGE_SIZE;
		}
		pmap->has_removals = pmap->stale_count > 0;
		dsb(ishst);
		pmap_unlock(pmap, daif);
	}
	return worked;
}
