/* The entries of programs' page tables, and the emulation of their access and dirty flags. */
#include "hal/aarch64/pmap_private.h"

#include <ebb/memory.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/cpu.h"
#include "lib/errno.h"
#include "lib/panic.h"

/* An entry with no permissions and no flags. */
#define BARE_ENTRY (PTE_PAGE | PTE_NORMAL | PTE_NG | PTE_PXN | PTE_UXN | PTE_AP_READ_ONLY)

struct pmap_setup pmap_setup;

static struct ALIGNED(CACHE_LINE_SIZE) {
	uint64_t af, dirty;
} emulated[MAX_CPUS];

static inline pte_t *find_valid(const struct pmap *pmap, uaddr_t address)
{
	pte_t *entry = page_table_find(pmap, address);

	return entry && (*entry & PTE_VALID) ? entry : NULL;
}

static inline pte_t *find_mapping(const struct pmap *pmap, uaddr_t address, paddr_t frame)
{
	pte_t *entry = find_valid(pmap, address);

	return entry && (*entry & PTE_ADDRESS) == frame ? entry : NULL;
}

void pmap_flush_locked(struct pmap *pmap)
{
	tlb_flush_stale(pmap);
	page_table_free_unlinked(pmap);
	pmap->has_removals = false;
}

/* The barrier makes the page's content visible before the entry that leads to it. */
static int insert(struct pmap *pmap, uaddr_t address, pte_t *entry, pte_t value)
{
	/* Break before make: a TLB must never hold two frames for one address. */
	if (pmap->has_removals)
		pmap_flush_locked(pmap);
	entry = entry ?: page_table_make(pmap, address);
	if (!entry) {
		pmap_flush_locked(pmap);
		return -ENOMEM;
	}
	dmb(ishst);
	__atomic_store_n(entry, value, __ATOMIC_RELAXED);
	page_table_count(pmap, address, entry, 1);
	return 0;
}

/*
 * Granting more needs no invalidation. A core that still holds the narrower entry faults, and
 * pmap_settle_fault() drops it there alone.
 */
static int enter(void *context, ebb_vaddr_t address, ebb_paddr_t frame, unsigned state)
{
	struct entry_edit edit = edit_to_add(state & EBB_WRITE ? state : state & ~EBB_DIRTY);
	struct pmap *pmap = context;
	int error = 0;

	if ((state & EBB_EXEC) && ebb_frame_is_new_code(pmap_setup.memory, frame))
		cache_sync_instructions(phys_to_virt(frame), PAGE_SIZE);

	uint64_t daif = pmap_lock(pmap);
	pte_t *entry = page_table_find(pmap, address);

	if (entry && (*entry & PTE_VALID)) {
		ASSERT((*entry & PTE_ADDRESS) == frame);
		entry_change(entry, edit);
	} else {
		error = insert(pmap, address, entry, entry_edited(frame | BARE_ENTRY, edit));
	}
	dsb(ishst);
	pmap_unlock(pmap, daif);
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

	uint64_t daif = pmap_lock(pmap);
	pte_t *entry = find_mapping(pmap, address, frame);

	if (entry) {
		state = entry_state(__atomic_exchange_n(entry, 0, __ATOMIC_RELAXED));
		if (state & EBB_ACCESSED)
			tlb_mark_stale(pmap, address);
		page_table_count(pmap, address, entry, -1);
		pmap->has_removals = pmap->stale_count > 0;
	}
	pmap_unlock(pmap, daif);
	return state;
}

static unsigned clear(void *context, ebb_vaddr_t address, ebb_paddr_t frame, unsigned bits)
{
	struct pmap *pmap = context;

	uint64_t daif = pmap_lock(pmap);
	pte_t *entry = find_mapping(pmap, address, frame);
	unsigned state = entry ? entry_state(entry_change(entry, edit_to_take(bits))) : 0;

	if ((state & bits) && (state & EBB_ACCESSED))
		tlb_mark_stale(pmap, address);
	pmap_unlock(pmap, daif);
	return state;
}

static void flush(void *context)
{
	struct pmap *pmap = context;

	/* The count returns to 0 only when an invalidation is complete. */
	if (__atomic_load_n(&pmap->stale_count, __ATOMIC_ACQUIRE) == 0)
		return;

	uint64_t daif = pmap_lock(pmap);

	pmap_flush_locked(pmap);
	pmap_unlock(pmap, daif);
}

static size_t table_frames(void *handle)
{
	const struct pmap *pmap = handle;

	return __atomic_load_n(&pmap->table_frames, __ATOMIC_RELAXED);
}

const struct ebb_pmap_ops pmap_operations = {
	.enter = enter,
	.remove = remove,
	.clear = clear,
	.flush = flush,
	.clear_range = pmap_clear_range,
	.grant_range = pmap_grant_range,
	.move_range = pmap_move_range,
	.table_frames = table_frames,
};

/* Does what the hardware did not, if anything: the fault may have come from an old TLB entry. */
static inline void emulate_flags(const struct pmap *pmap, pte_t *entry, uaddr_t address, bool write)
{
	bool in_software = !pmap_setup.hardware_flags;
	pte_t old = entry_change(
		entry, edit_to_add(write && in_software ? EBB_ACCESSED | EBB_DIRTY : EBB_ACCESSED));

	if (in_software && !(old & PTE_AF)) {
		emulated[cpu_id()].af++;
		dsb(nshst);
		return;
	}
	if (in_software && write && (old & PTE_AP_READ_ONLY))
		emulated[cpu_id()].dirty++;
	tlb_flush_page_here(pmap, address);
}

static inline bool entry_allows(pte_t entry, enum ebb_access access)
{
	if (access == EBB_EXEC)
		return !(entry & PTE_UXN);
	return entry & (access == EBB_WRITE ? PTE_DBM : PTE_AP_USER);
}

bool pmap_settle_fault(struct pmap *pmap, uaddr_t address, enum ebb_access access)
{
	pmap_lock_masked(pmap);

	pte_t *entry = find_valid(pmap, address);
	bool allowed = entry && entry_allows(*entry, access);

	if (allowed)
		emulate_flags(pmap, entry, address, access == EBB_WRITE);
	pmap_unlock_masked(pmap);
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
