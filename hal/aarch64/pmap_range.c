/*
 * The pmap's operations on ranges. Each works on one leaf table for each hold of the lock, which
 * keeps interrupts waiting for no more than 512 entries.
 */
#include "hal/aarch64/pmap_private.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/sysreg.h"

#define TABLE_SPAN (TABLE_ENTRIES * PAGE_SIZE)

/* How many entries there are from `address` to the end of its table, or to `end`. */
static size_t entries_left(uaddr_t address, uaddr_t end)
{
	return MIN(end - address, TABLE_SPAN - address % TABLE_SPAN) / PAGE_SIZE;
}

/* One call of clear(). */
struct clearing {
	struct pmap *pmap;
	unsigned bits;
	struct ebb_translation *next, *end; /* of the room for reports */
};

static void report(struct clearing *clearing, uaddr_t address, pte_t old)
{
	*clearing->next++ = (struct ebb_translation){address, old & PTE_ADDRESS, entry_state(old)};
	if (clearing->bits && (old & PTE_AF))
		tlb_mark_stale(clearing->pmap, address);
}

/* These two return how many of the `count` entries they have looked at. */

static size_t remove_entries(struct clearing *clearing, uaddr_t address, pte_t *entries,
                             size_t count)
{
	const struct ebb_translation *first = clearing->next;
	struct pmap *pmap = clearing->pmap;
	size_t i = 0;

	while (i < count && clearing->next < clearing->end) {
		if (entries[i])
			report(clearing, address + i * PAGE_SIZE,
			       __atomic_exchange_n(&entries[i], 0, __ATOMIC_RELAXED));
		i++;
	}
	page_table_count(pmap, address, entries, (int)(first - clearing->next));
	pmap->has_removals = pmap->stale_count > 0;
	return i;
}

static size_t restrict_entries(struct clearing *clearing, uaddr_t address, pte_t *entries,
                               size_t count)
{
	struct entry_edit edit = edit_to_take(clearing->bits);
	bool reports_all = !clearing->bits;

	for (size_t i = 0; i < count; i++) {
		if (!entries[i] || (!reports_all && entry_edited(entries[i], edit) == entries[i]))
			continue;
		report(clearing, address + i * PAGE_SIZE, entry_change(&entries[i], edit));
		if (clearing->next == clearing->end)
			return i + 1;
	}
	return count;
}

static unsigned clear(void *context, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
                      struct ebb_translation *found, unsigned capacity)
{
	struct clearing clearing = {context, bits, found, found + capacity};

	spin_lock(&clearing.pmap->lock);

	pte_t *entries = page_table_next(clearing.pmap, start, end);

	if (entries)
		*start +=
			PAGE_SIZE * (bits == EBB_MAPPED ? remove_entries : restrict_entries)(
					    &clearing, *start, entries, entries_left(*start, end));
	spin_unlock(&clearing.pmap->lock);
	return (unsigned)(clearing.next - found);
}

static void grant_entries(pte_t *entries, size_t count, unsigned bits)
{
	struct entry_edit edit = edit_to_add(bits);

	for (size_t i = 0; (bits & EBB_EXEC) && i < count; i++)
		if (entries[i])
			cache_sync_instructions(phys_to_virt(entries[i] & PTE_ADDRESS), PAGE_SIZE);
	for (size_t i = 0; i < count; i++)
		if (entries[i])
			entry_change(&entries[i], edit);
	dsb(ishst);
}

static void grant(void *context, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits)
{
	struct pmap *pmap = context;

	while (start < end) {
		spin_lock(&pmap->lock);

		pte_t *entries = page_table_next(pmap, &start, end);
		size_t count = entries_left(start, end);

		grant_entries(entries, count, bits);
		spin_unlock(&pmap->lock);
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

static bool move(void *context, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to)
{
	struct pmap *pmap = context;
	uaddr_t distance = to - start;
	bool worked = true;

	/* Break before make, for whatever was at the destination. */
	pmap_operations.flush(pmap);
	while (worked && start < end) {
		spin_lock(&pmap->lock);
		if (page_table_next(pmap, &start, end)) {
			size_t count = MIN(entries_left(start, end),
			                   entries_left(start + distance, end + distance));

			worked = move_stretch(pmap, start, start + distance, count);
			start += count * PAGE_SIZE;
		}
		pmap->has_removals = pmap->stale_count > 0;
		dsb(ishst);
		spin_unlock(&pmap->lock);
	}
	return worked;
}

const struct ebb_pmap_range_ops pmap_range_operations = {
	.clear = clear,
	.grant = grant,
	.move = move,
};
