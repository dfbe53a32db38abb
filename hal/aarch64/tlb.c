/*
 * ASIDs, and the invalidation of programs' TLB entries.
 *
 * ASIDs are handed out in order and never returned. When they run out a new generation begins:
 * every TLB is emptied, the pmaps that are loaded keep their numbers, and all others get new ones
 * when they next run. Only 8 bits are used. Every CPU has those, one flush for 250 processes costs
 * nothing that can be measured, and the rollover is then everyday code instead of a rarity.
 *
 * Stale entries are collected and share one set of barriers, and a large batch invalidates the
 * whole ASID. A pmap that has run on one core only is invalidated there, without a broadcast.
 */
#include "hal/aarch64/pmap_private.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"
#include "hal/aarch64/tlb.h"

#define ASID_COUNT 256 /* number 0 goes with no address space */
#define ASID_SHIFT 48  /* in TTBR0_EL1 and in TLBI operands */

/* Each broadcast holds up every core, so the whole address space goes sooner. */
#define MAX_BROADCAST_PAGES 8

#define TCR_HA BIT(39)
#define TCR_HD BIT(40)

static const pte_t empty_root[TABLE_ENTRIES] ALIGNED(PAGE_SIZE);

static struct spinlock asid_lock;
static struct pmap *loaded[MAX_CPUS]; /* what each core's TTBR0_EL1 points at */
static uint64_t generation = 1;
static unsigned next_asid = 1;
static bool is_carried_over[ASID_COUNT]; /* from the last generation */

static void start_generation(void)
{
	generation++;
	next_asid = 1;
	for (unsigned asid = 1; asid < ASID_COUNT; asid++)
		is_carried_over[asid] = false;
	for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++) {
		if (loaded[cpu]) {
			loaded[cpu]->generation = generation;
			is_carried_over[loaded[cpu]->asid] = true;
		}
	}
	tlbi_all(vmalle1is);
	tlb_complete_broadcast();
}

static void assign_asid(struct pmap *pmap)
{
	while (next_asid == ASID_COUNT || is_carried_over[next_asid]) {
		if (next_asid == ASID_COUNT)
			start_generation();
		else
			next_asid++;
	}
	pmap->asid = next_asid++;
	pmap->generation = generation;
	pmap->cpus = 0;
}

static void load(const pte_t *root, uint64_t asid)
{
	write_sysreg(ttbr0_el1, virt_to_phys(root) | asid << ASID_SHIFT);
	isb();
}

void pmap_activate(struct pmap *pmap)
{
	unsigned cpu = cpu_id();

	if (loaded[cpu] == pmap)
		return;
	spin_lock(&asid_lock);
	if (pmap) {
		if (pmap->generation != generation)
			assign_asid(pmap);
		pmap->cpus |= BIT(cpu);

		/* Either a flush sees this core's bit, or this core sees the new entries. */
		dsb(ish);
		load(pmap->root, pmap->asid);
	} else {
		load(empty_root, 0);
	}
	__atomic_store_n(&loaded[cpu], pmap, __ATOMIC_RELEASE);
	spin_unlock(&asid_lock);
}

void pmap_leave_if_retired(void)
{
	const struct pmap *pmap = loaded[cpu_id()];

	if (pmap && __atomic_load_n(&pmap->retired, __ATOMIC_ACQUIRE))
		pmap_activate(NULL);
}

/* Even a core that runs no program may walk its tables, speculatively. */
void tlb_retire(struct pmap *pmap)
{
	__atomic_store_n(&pmap->retired, true, __ATOMIC_SEQ_CST);
	for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
		if (__atomic_load_n(&loaded[cpu], __ATOMIC_ACQUIRE) == pmap)
			pmap_setup.send_ipi(cpu);
		while (__atomic_load_n(&loaded[cpu], __ATOMIC_ACQUIRE) == pmap)
			continue;
	}
}

void tlb_mark_stale(struct pmap *pmap, uaddr_t address)
{
	unsigned count = pmap->stale_count;

	if (count > MAX_STALE_PAGES)
		return;
	if (count < MAX_STALE_PAGES)
		pmap->stale[count] = (uint32_t)tlbi_page(address);
	__atomic_store_n(&pmap->stale_count, count + 1, __ATOMIC_RELAXED);
}

void tlb_mark_all_stale(struct pmap *pmap)
{
	__atomic_store_n(&pmap->stale_count, MAX_STALE_PAGES + 1, __ATOMIC_RELAXED);
}

/* These also drop cached table entries, since a stale page's table may have been unlinked. */
static void invalidate_here(const struct pmap *pmap, uint64_t tag)
{
	if (pmap->stale_count > MAX_STALE_PAGES)
		tlbi(aside1, tag);
	else
		for (unsigned i = 0; i < pmap->stale_count; i++)
			tlbi(vae1, tag | pmap->stale[i]);
	dsb(nsh);
}

/* Cores that have left the pmap then hold nothing of it, so later flushes may stay local. */
static void invalidate_asid_everywhere(struct pmap *pmap)
{
	uint32_t cpus = 0;

	spin_lock(&asid_lock);
	for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++)
		cpus |= loaded[cpu] == pmap ? BIT(cpu) : 0;
	pmap->cpus = cpus;
	tlbi(aside1is, (uint64_t)pmap->asid << ASID_SHIFT);
	spin_unlock(&asid_lock);
}

static void invalidate_everywhere(struct pmap *pmap, uint64_t tag)
{
	if (pmap->stale_count > MAX_BROADCAST_PAGES)
		invalidate_asid_everywhere(pmap);
	else
		for (unsigned i = 0; i < pmap->stale_count; i++)
			tlbi(vae1is, tag | pmap->stale[i]);
	tlb_complete_broadcast();
}

/* A pmap that is changing its ASID meanwhile has no entries under either number. */
void tlb_flush_stale(struct pmap *pmap)
{
	if (pmap->stale_count == 0)
		return;
	dsb(ish);

	uint32_t cpus = __atomic_load_n(&pmap->cpus, __ATOMIC_ACQUIRE);
	uint64_t tag = (uint64_t)__atomic_load_n(&pmap->asid, __ATOMIC_RELAXED) << ASID_SHIFT;

	if (cpus == BIT(cpu_id()))
		invalidate_here(pmap, tag);
	else if (cpus)
		invalidate_everywhere(pmap, tag);
	isb();
	__atomic_store_n(&pmap->stale_count, 0, __ATOMIC_RELEASE);
}

void tlb_flush_page_here(const struct pmap *pmap, uaddr_t address)
{
	dsb(nshst);
	tlbi(vale1, (uint64_t)pmap->asid << ASID_SHIFT | tlbi_page(address));
	dsb(nsh);
}

void pmap_init_cpu(void)
{
	load(empty_root, 0);
	if (pmap_setup.hardware_flags)
		write_sysreg(tcr_el1, read_sysreg(tcr_el1) | TCR_HA | TCR_HD);
	isb();
	tlbi_all(vmalle1);
	dsb(nsh);
	isb();
}
