/*
 * What the parts of the pmap share: pmap.c (single entries), pmap_range.c (many), page_table.c (the
 * tree) and tlb.c.
 */
#pragma once

#include "hal/aarch64/layout.h"
#include "hal/aarch64/pmap.h"
#include "hal/aarch64/pte.h"
#include "hal/aarch64/sysreg.h"
#include "hal/aarch64/word_lock.h"

/* With more stale pages than this, forgetting the whole address space is cheaper. */
#define MAX_STALE_PAGES 200

struct pmap {
	/* Guards the tables and what is stale. Only hardware changes an entry without it. */
	uint32_t lock;
	pte_t *root;
	size_t table_frames; /* below the root; read without the lock */

	/* What the next flush has to do. */
	unsigned stale_count;            /* may exceed the array, which then no longer matters */
	uint32_t stale[MAX_STALE_PAGES]; /* page numbers */
	bool has_removals;
	pte_t *unlinked_tables; /* chained through their first entries */

	/* These are tlb.c's. */
	uint64_t generation; /* in which `asid` is this pmap's own */
	unsigned asid;
	uint32_t cpus; /* a bit for each core whose TLB may hold its entries */
	bool retired;
};

extern struct pmap_setup pmap_setup;

static inline void pmap_lock_masked(struct pmap *pmap)
{
	word_lock(&pmap->lock);
}

static inline void pmap_unlock_masked(struct pmap *pmap)
{
	__atomic_store_n(&pmap->lock, 0, __ATOMIC_RELEASE);
}

/* These mask interrupts too. The first returns what the second needs. */
static inline uint64_t pmap_lock(struct pmap *pmap)
{
	uint64_t daif = read_sysreg(daif);

	mask_irq();
	pmap_lock_masked(pmap);
	return daif;
}

static inline void pmap_unlock(struct pmap *pmap, uint64_t daif)
{
	pmap_unlock_masked(pmap);
	write_sysreg(daif, daif);
}

/* Each bit of a mapping's state is one bit of its entry. These bits are set for it, */
static inline pte_t entry_bits_set(unsigned state)
{
	return (state & (EBB_READ | EBB_WRITE | EBB_EXEC) ? PTE_AP_USER : 0) |
	       (state & EBB_WRITE ? PTE_DBM : 0) | (state & EBB_ACCESSED ? PTE_AF : 0);
}

/* and these are clear. A page that may not be written is never dirty. */
static inline pte_t entry_bits_clear(unsigned state)
{
	return (state & EBB_EXEC ? PTE_UXN : 0) | (state & EBB_DIRTY ? PTE_AP_READ_ONLY : 0);
}

static inline unsigned entry_state(pte_t entry)
{
	return EBB_MAPPED | (entry & PTE_AP_USER ? EBB_READ : 0) |
	       (entry & PTE_DBM ? EBB_WRITE : 0) | (entry & PTE_UXN ? 0 : EBB_EXEC) |
	       (entry & PTE_AF ? EBB_ACCESSED : 0) | (entry & PTE_AP_READ_ONLY ? 0 : EBB_DIRTY);
}

/* What adding to a state, or taking from it, does to an entry. */
struct entry_edit {
	pte_t set, clear;
};

static inline struct entry_edit edit_to_add(unsigned state)
{
	return (struct entry_edit){entry_bits_set(state), entry_bits_clear(state)};
}

static inline struct entry_edit edit_to_take(unsigned state)
{
	return (struct entry_edit){entry_bits_clear(state),
	                           entry_bits_set(state) & ~(state & EBB_READ ? 0 : PTE_AP_USER)};
}

static inline pte_t entry_edited(pte_t entry, struct entry_edit edit)
{
	return (entry | edit.set) & ~edit.clear;
}

/* Changes an entry in one step against the hardware's updates, and returns what it was. */
static inline pte_t entry_change(pte_t *entry, struct entry_edit edit)
{
	pte_t old = __atomic_load_n(entry, __ATOMIC_RELAXED);

	while (entry_edited(old, edit) != old &&
	       !__atomic_compare_exchange_n(entry, &old, entry_edited(old, edit), true,
	                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED))
		continue;
	return old;
}

/* pmap.c. Completes the invalidations of a locked pmap, and frees its unlinked tables. */
void pmap_flush_locked(struct pmap *pmap);

/* page_table.c. The pmap is locked. */

/* Tables are always in the linear map, which spares these hot paths phys_to_virt()'s call. */
static inline pte_t *table_at(pte_t entry)
{
	return (pte_t *)(LINEAR_BASE + (entry & PTE_ADDRESS));
}

/* The table at a level on the way to an address, or NULL. */
static inline pte_t *table_for(const struct pmap *pmap, uaddr_t address, unsigned level)
{
	pte_t *table = pmap->root;

#pragma GCC unroll 2
	for (unsigned above = ROOT_LEVEL; above < level; above++) {
		pte_t entry = table[level_index(address, above)];

		if (!entry)
			return NULL;
		table = table_at(entry);
	}
	return table;
}

/* The leaf entry for an address, or NULL if its table does not exist. */
static inline pte_t *page_table_find(const struct pmap *pmap, uaddr_t address)
{
	pte_t *table = table_for(pmap, address, LEAF_LEVEL);

	return table ? &table[level_index(address, LEAF_LEVEL)] : NULL;
}

/* The same for the first address from `*address` on that has a table; or NULL, and `end`. */
pte_t *page_table_next(const struct pmap *pmap, uaddr_t *address, uaddr_t end);

/* The same, making tables; NULL without memory. page_table_count() must follow. */
pte_t *page_table_make(struct pmap *pmap, uaddr_t address);

/* Takes note of entries that the leaf table for an address has gained or lost. */
void page_table_count(struct pmap *pmap, uaddr_t address, const pte_t *entry, int change);

/* Hangs a whole leaf table where there is none. Returns false without memory. */
bool page_table_move(struct pmap *pmap, uaddr_t from, uaddr_t to);

/* Frees the unlinked tables, once no walk can be using them. */
void page_table_free_unlinked(struct pmap *pmap);

/* pmap_range.c: three of pmap_operations. */

unsigned pmap_clear_range(void *context, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
                          struct ebb_translation *found, unsigned capacity);
void pmap_grant_range(void *context, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits);
bool pmap_move_range(void *context, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to);

/* tlb.c. The pmap is locked. */

/* Add a page, or all, to those that tlb_flush_stale() will invalidate. */
void tlb_mark_stale(struct pmap *pmap, uaddr_t address);
void tlb_mark_all_stale(struct pmap *pmap);
void tlb_flush_stale(struct pmap *pmap);

/* Invalidates a page of the active pmap, on this core only. */
void tlb_flush_page_here(const struct pmap *pmap, uaddr_t address);

/* Returns once no core has the pmap loaded. It is not locked. */
void tlb_retire(struct pmap *pmap);
