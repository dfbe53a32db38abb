/* What the parts of the pmap share: pmap.c (entries), page_table.c (the tree) and tlb.c. */
#pragma once

#include "hal/aarch64/pmap.h"
#include "hal/aarch64/pte.h"
#include "hal/aarch64/spinlock.h"

/* With more stale pages than this, forgetting the whole address space is cheaper. */
#define MAX_STALE_PAGES 200

struct pmap {
	/* Guards the tables and what is stale. Only hardware changes an entry without it. */
	struct spinlock lock;
	pte_t *root;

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

/* page_table.c. The pmap is locked. */

/* The leaf entry for an address, or NULL if its table does not exist. */
pte_t *page_table_find(const struct pmap *pmap, uaddr_t address);

/* Stores a leaf entry where there is none, making tables. Returns 0 or -ENOMEM. */
int page_table_insert(struct pmap *pmap, uaddr_t address, pte_t entry);

/* Takes note that a leaf entry has been cleared. Returns true if that unlinked a table. */
bool page_table_forget(struct pmap *pmap, uaddr_t address);

/* Frees the unlinked tables, once no walk can be using them. */
void page_table_free_unlinked(struct pmap *pmap);

/* tlb.c. The pmap is locked. */

/* Adds a page to those that tlb_flush_stale() will invalidate. */
void tlb_mark_stale(struct pmap *pmap, uaddr_t address);
void tlb_flush_stale(struct pmap *pmap);

/* Invalidates a page of the active pmap, on this core only. */
void tlb_flush_page_here(const struct pmap *pmap, uaddr_t address);

/* Returns once no core has the pmap loaded. It is not locked. */
void tlb_retire(struct pmap *pmap);
