/* The entries of programs' page tables, and the emulation of their access and dirty flags. */
#include "hal/aarch64/pmap_private.h"

#include <ebb/memory.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/sysreg.h"
#include "lib/panic.h"

#define PERMISSIONS (EBB_READ | EBB_WRITE | EBB_EXEC)

struct pmap_setup pmap_setup;

static struct ALIGNED(CACHE_LINE_SIZE) {
	uint64_t af, dirty;
} emulated[MAX_CPUS];

/* As on Linux, a page that may be written or executed may also be read. */
static pte_t encode(paddr_t frame, unsigned state)
{
	bool dirty = (state & EBB_WRITE) && (state & EBB_DIRTY);

	return frame | PTE_PAGE | PTE_NORMAL | PTE_NG | PTE_PXN |
	       (state & PERMISSIONS ? PTE_AP_USER : 0) | (state & EBB_WRITE ? PTE_DBM : 0) |
	       (state & EBB_EXEC ? 0 : PTE_UXN) | (state & EBB_ACCESSED ? PTE_AF : 0) |
	       (dirty ? 0 : PTE_AP_READ_ONLY);
}

static unsigned decode(pte_t entry)
{
	return EBB_MAPPED | (entry & PTE_AP_USER ? EBB_READ : 0) |
	       (entry & PTE_DBM ? EBB_WRITE : 0) | (entry & PTE_UXN ? 0 : EBB_EXEC) |
	       (entry & PTE_AF ? EBB_ACCESSED : 0) | (entry & PTE_AP_READ_ONLY ? 0 : EBB_DIRTY);
}

/* Changes an entry's state in one step against the hardware's updates. Returns its old state. */
static unsigned change(pte_t *entry, unsigned add, unsigned take)
{
	pte_t old = __atomic_load_n(entry, __ATOMIC_RELAXED), new;

	do
		new = encode(old & PTE_ADDRESS, (decode(old) | add) & ~take);
	while (new != old && !__atomic_compare_exchange_n(entry, &old, new, true, __ATOMIC_RELAXED,
	                                                  __ATOMIC_RELAXED));
	return decode(old);
}

static pte_t *find_valid(const struct pmap *pmap, uaddr_t address)
{
	pte_t *entry = page_table_find(pmap, address);

	return entry && (*entry & PTE_VALID) ? entry : NULL;
}

static pte_t *find_mapping(const struct pmap *pmap, uaddr_t address, paddr_t frame)
{
	pte_t *entry = find_valid(pmap, address);

	return entry && (*entry & PTE_ADDRESS) == frame ? entry : NULL;
}

static void flush_locked(struct pmap *pmap)
{
	tlb_flush_stale(pmap);
	page_table_free_unlinked(pmap);
	pmap->has_removals = false;
}

/*
 * Granting more needs no invalidation. A core that still holds the narrower entry faults, and
 * pmap_settle_fault() drops it there alone.
 */
static int enter(void *context, ebb_vaddr_t address, ebb_paddr_t frame, unsigned state)
{
	struct pmap *pmap = context;
	int error = 0;

	if (state & EBB_EXEC)
		cache_sync_instructions(phys_to_virt(frame), PAGE_SIZE);
	spin_lock(&pmap->lock);

	pte_t *entry = find_valid(pmap, address);

	if (entry) {
		ASSERT((*entry & PTE_ADDRESS) == frame);
		change(entry, state, 0);
	} else {
		/* Break before make: a TLB must never hold two frames for one address. */
		if (pmap->has_removals)
			flush_locked(pmap);
		error = page_table_insert(pmap, address, encode(frame, state));
		if (error)
			flush_locked(pmap);
	}
	dsb(ishst);
	spin_unlock(&pmap->lock);
	return error;
}

/*
 * No TLB takes in an entry without AF, and clearing AF marked the page stale. So removing an idle
 * page, as the page daemon mostly does, needs no further invalidation.
 */
static unsigned remove(void *context, ebb_vaddr_t address, ebb_paddr_t frame)
{
	struct pmap *pmap = context;
	unsigned state = 0;

	spin_lock(&pmap->lock);

	pte_t *entry = find_mapping(pmap, address, frame);

	if (entry) {
		state = decode(__atomic_exchange_n(entry, 0, __ATOMIC_RELAXED));
		if (page_table_forget(pmap, address) || (state & EBB_ACCESSED))
			tlb_mark_stale(pmap, address);
		pmap->has_removals = pmap->stale_count > 0;
	}
	spin_unlock(&pmap->lock);
	return state;
}

static unsigned clear(void *context, ebb_vaddr_t address, ebb_paddr_t frame, unsigned bits)
{
	struct pmap *pmap = context;

	spin_lock(&pmap->lock);

	pte_t *entry = find_mapping(pmap, address, frame);
	unsigned state = entry ? change(entry, 0, bits) : 0;

	if ((state & bits) && (state & EBB_ACCESSED))
		tlb_mark_stale(pmap, address);
	spin_unlock(&pmap->lock);
	return state;
}

static void flush(void *context)
{
	struct pmap *pmap = context;

	/* The count returns to 0 only when an invalidation is complete. */
	if (__atomic_load_n(&pmap->stale_count, __ATOMIC_ACQUIRE) == 0)
		return;
	spin_lock(&pmap->lock);
	flush_locked(pmap);
	spin_unlock(&pmap->lock);
}

const struct ebb_pmap_ops pmap_operations = {
	.enter = enter,
	.remove = remove,
	.clear = clear,
	.flush = flush,
};

/* Does what the hardware did not, if anything: the fault may also have come from an old TLB entry.
 */
static void emulate_flags(const struct pmap *pmap, pte_t *entry, uaddr_t address, bool write)
{
	bool needs_dirty = write && !pmap_setup.hardware_flags;
	unsigned state = change(entry, EBB_ACCESSED | (needs_dirty ? EBB_DIRTY : 0), 0);

	if (!(state & EBB_ACCESSED) && !pmap_setup.hardware_flags) {
		emulated[cpu_id()].af++;
		dsb(nshst);
		return;
	}
	if (needs_dirty && !(state & EBB_DIRTY))
		emulated[cpu_id()].dirty++;
	tlb_flush_page_here(pmap, address);
}

bool pmap_settle_fault(struct pmap *pmap, uaddr_t address, enum ebb_access access)
{
	spin_lock(&pmap->lock);

	pte_t *entry = find_valid(pmap, address);
	bool allowed = entry && (decode(*entry) & access);

	if (allowed)
		emulate_flags(pmap, entry, address, access == EBB_WRITE);
	spin_unlock(&pmap->lock);
	return allowed;
}

void pmap_get_counters(struct pmap_counters *counters)
{
	*counters = (struct pmap_counters){.hardware_flags = pmap_setup.hardware_flags};
	for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++) {
		counters->af_faults += emulated[cpu].af;
		counters->dirty_faults += emulated[cpu].dirty;
	}
}

void pmap_init(const struct pmap_setup *setup)
{
	pmap_setup = *setup;
}

struct pmap *pmap_create(void)
{
	struct pmap *pmap = ebb_alloc(pmap_setup.memory, sizeof(*pmap), EBB_WAIT | EBB_ZERO);
	struct ebb_frame root;

	if (!pmap || ebb_frame_alloc(pmap_setup.memory, EBB_WAIT | EBB_ZERO, &root) != 0) {
		ebb_free(pmap_setup.memory, pmap);
		return NULL;
	}
	pmap->root = root.data;
	return pmap;
}

void pmap_destroy(struct pmap *pmap)
{
	paddr_t root = virt_to_phys(pmap->root);

	ASSERT(*ebb_frame_word(pmap_setup.memory, root) == 0 && !pmap->unlinked_tables);
	tlb_retire(pmap);
	ebb_frame_free(pmap_setup.memory, root);
	ebb_free(pmap_setup.memory, pmap);
}
