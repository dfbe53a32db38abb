/*
 * The pmap, on ARMv7's long descriptors (LPAE). Tables have three levels, whose entries cover
 * 1 GiB, 2 MiB and 4 KiB. The window is one entry of the first, and those of the last take frames.
 *
 * This MMU sets no flags. It faults on a page whose AF bit is clear, and a page stays read-only
 * until it is dirty. With one core and no interrupts, nothing races with a change to an entry.
 */
#include "port.h"

#define ENTRIES 512

/* The bits of an entry. Attribute index 0 is write-back memory. */
#define BLOCK     UINT64_C(1)
#define TABLE     UINT64_C(3)
#define PAGE      UINT64_C(3)
#define READ_ONLY (UINT64_C(1) << 7)
#define AF        (UINT64_C(1) << 10)
#define ADDRESS   UINT64_C(0xfffffff000)
#define XN        (UINT64_C(1) << 54)
#define WRITABLE  (UINT64_C(1) << 55) /* for software: a write fault only makes the page dirty */

/* The system registers, as operands of mcr and mrc. */
#define SCTLR   "p15, 0, %0, c1, c0, 0"
#define TTBCR   "p15, 0, %0, c2, c0, 2"
#define DFSR    "p15, 0, %0, c5, c0, 0"
#define DFAR    "p15, 0, %0, c6, c0, 0"
#define IFSR    "p15, 0, %0, c5, c0, 1"
#define IFAR    "p15, 0, %0, c6, c0, 2"
#define ICIALLU "p15, 0, %0, c7, c5, 0"
#define DCCMVAU "p15, 0, %0, c7, c11, 1"
#define TLBIALL "p15, 0, %0, c8, c7, 0"
#define TLBIMVA "p15, 0, %0, c8, c7, 1"
#define MAIR0   "p15, 0, %0, c10, c2, 0"
#define VBAR    "p15, 0, %0, c12, c0, 0"

#define SCTLR_M_C_I  (1u | 1u << 2 | 1u << 12)
#define TTBCR_EAE    (1u << 31)
#define TTBCR_CACHED (1u << 8 | 1u << 10) /* the MMU reads tables through the data cache */
#define DFSR_WNR     (1u << 11)

/* Each write waits for all that came before it, and for its own effect. */
#define WRITE(name, value)   __asm__ volatile("dsb; mcr " name "; dsb; isb" : : "r"(value) : "memory")
#define READ(name, variable) __asm__ volatile("mrc " name : "=r"(variable))

extern const char vectors[];

static _Alignas(32) uint64_t level1[4];
static _Alignas(EBB_PAGE_SIZE) uint64_t level2[ENTRIES];
static bool tlb_is_stale;

/* The MMU may read an entry at any time, so both of its halves must change at once. */
static void store(uint64_t *entry, uint64_t value)
{
	__atomic_store_n(entry, value, __ATOMIC_RELEASE);
}

static uint64_t *level2_entry(ebb_vaddr_t vaddr)
{
	return &level2[(vaddr >> 21) % ENTRIES];
}

/* NULL if its table does not exist. */
static uint64_t *page_entry(ebb_vaddr_t vaddr)
{
	uint64_t *table = (uint64_t *)(uintptr_t)(*level2_entry(vaddr) & ADDRESS);

	return table ? &table[(vaddr >> EBB_PAGE_SHIFT) % ENTRIES] : NULL;
}

static uint64_t encode(ebb_paddr_t paddr, unsigned state)
{
	return paddr | PAGE | (state & EBB_ACCESSED ? AF : 0) | (state & EBB_WRITE ? WRITABLE : 0) |
	       (state & EBB_DIRTY ? 0 : READ_ONLY) | (state & EBB_EXEC ? 0 : XN);
}

static unsigned state_of(const uint64_t *entry)
{
	if (!entry || !*entry)
		return 0;
	return EBB_MAPPED | EBB_READ | (*entry & AF ? EBB_ACCESSED : 0) |
	       (*entry & WRITABLE ? EBB_WRITE : 0) | (*entry & READ_ONLY ? 0 : EBB_DIRTY) |
	       (*entry & XN ? 0 : EBB_EXEC);
}

/* Adds to a mapping's state, with effect at once. */
static void grant(ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state)
{
	uint64_t *entry = page_entry(vaddr);

	store(entry, encode(paddr, state_of(entry) | state));
	WRITE(TLBIMVA, vaddr & ~(EBB_PAGE_SIZE - 1));
}

static void make_code_visible(uintptr_t frame)
{
	for (size_t offset = 0; offset < EBB_PAGE_SIZE; offset += 32)
		WRITE(DCCMVAU, frame + offset);
	WRITE(ICIALLU, 0);
}

static int enter(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state)
{
	uint64_t *table = level2_entry(vaddr);
	struct ebb_frame frame;

	if (!*table) {
		if (ebb_frame_alloc(instance, EBB_NOWAIT | EBB_ZERO, &frame))
			return -EBB_ENOMEM;
		store(table, frame.paddr | TABLE);
	}
	if (!*page_entry(vaddr))
		++*ebb_frame_word(instance, *table & ADDRESS);
	if (state & EBB_EXEC)
		make_code_visible((uintptr_t)paddr);
	grant(vaddr, paddr, state);
	return 0;
}

static unsigned clear(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits)
{
	uint64_t *entry = page_entry(vaddr);
	unsigned state = entry && (*entry & ADDRESS) == paddr ? state_of(entry) : 0;

	if (state & bits) {
		store(entry, bits & EBB_MAPPED ? 0 : encode(paddr, state & ~bits));
		tlb_is_stale = true;
	}
	return state;
}

static void flush(void *pmap)
{
	if (tlb_is_stale)
		WRITE(TLBIALL, 0);
	tlb_is_stale = false;
}

static unsigned remove_page(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr)
{
	unsigned state = clear(pmap, vaddr, paddr, EBB_MAPPED);
	ebb_paddr_t table = *level2_entry(vaddr) & ADDRESS;

	/* The MMU remembers where tables are, so flush before the frame finds another use. */
	if (state && !--*ebb_frame_word(instance, table)) {
		store(level2_entry(vaddr), 0);
		flush(pmap);
		ebb_frame_free(instance, table);
	}
	return state;
}

const struct ebb_pmap_ops pmap_ops = {enter, remove_page, clear, flush};

/* A fault on a mapping that allows the access has come only to set a flag. */
static void handle_abort(ebb_vaddr_t vaddr, uint32_t status, unsigned access)
{
	unsigned kind = (status >> 2) & 15; /* 1 to 3: translation, access flag, permission */
	const uint64_t *entry = page_entry(vaddr);

	if (kind < 1 || kind > 3 || vaddr < WINDOW_START || vaddr >= WINDOW_END)
		die("abort at %p, status %#x", (void *)vaddr, (unsigned)status);
	if (state_of(entry) & access)
		grant(vaddr, *entry & ADDRESS,
		      EBB_ACCESSED | (access == EBB_WRITE ? EBB_DIRTY : 0));
	else
		handle_fault(vaddr, access);
}

void mmu_data_abort(void)
{
	uint32_t vaddr, status;

	READ(DFAR, vaddr);
	READ(DFSR, status);
	handle_abort(vaddr, status, status & DFSR_WNR ? EBB_WRITE : EBB_READ);
}

void mmu_prefetch_abort(void)
{
	uint32_t vaddr, status;

	READ(IFAR, vaddr);
	READ(IFSR, status);
	handle_abort(vaddr, status, EBB_EXEC);
}

void mmu_init(void)
{
	uintptr_t ram_gib = (uintptr_t)vectors >> 30;
	uint32_t control;

	level1[ram_gib] = ram_gib << 30 | AF | BLOCK;
	level1[WINDOW_START >> 30] = (uintptr_t)level2 | TABLE;
	WRITE(VBAR, vectors);
	WRITE(MAIR0, 0xff);
	WRITE(TTBCR, TTBCR_EAE | TTBCR_CACHED);
	__asm__ volatile("mcrr p15, 0, %0, %1, c2" : : "r"(level1), "r"(0)); /* TTBR0 */
	WRITE(TLBIALL, 0);
	READ(SCTLR, control);
	WRITE(SCTLR, control | SCTLR_M_C_I);
}
