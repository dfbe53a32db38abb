/*
 * The pmap. RAM is a file in memory, so mmap can put any frame at any address. Like many CPUs,
 * this "MMU" has no accessed or dirty flag: a permission is withheld until a fault shows its use.
 */
#include <err.h>
#include <sys/mman.h>
#include <unistd.h>

#include "port.h"

struct entry {
	ebb_paddr_t paddr;
	unsigned state; /* 0 if the page is not mapped */
};

char *window;
static int ram;
static struct entry page_table[WINDOW_BYTES / EBB_PAGE_SIZE];

static struct entry *entry_of(ebb_vaddr_t vaddr)
{
	return &page_table[(vaddr - (ebb_vaddr_t)window) / EBB_PAGE_SIZE];
}

/* Give an entry a new state, and make Linux enforce it. */
static void set_state(struct entry *entry, unsigned state)
{
	char *page = window + (entry - page_table) * EBB_PAGE_SIZE;
	int allowed = state & EBB_ACCESSED ? (int)state & (PROT_READ | PROT_WRITE | PROT_EXEC) : 0;

	if (!entry->state && mmap(page, EBB_PAGE_SIZE, PROT_NONE, MAP_SHARED | MAP_FIXED, ram,
	                          (off_t)entry->paddr) == MAP_FAILED)
		err(1, "mmap");
	if (mprotect(page, EBB_PAGE_SIZE, state & EBB_DIRTY ? allowed : allowed & ~PROT_WRITE))
		err(1, "mprotect");
	entry->state = state;
}

static int enter(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state)
{
	struct entry *entry = entry_of(vaddr);

	entry->paddr = paddr;
	set_state(entry, entry->state | state | EBB_MAPPED);
	return 0;
}

static unsigned clear(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits)
{
	struct entry *entry = entry_of(vaddr);
	unsigned state = entry->paddr == paddr ? entry->state : 0;

	if (state & bits)
		set_state(entry, state & ~bits);
	return state;
}

static unsigned remove_page(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr)
{
	return clear(pmap, vaddr, paddr, ~0u);
}

/* mprotect has invalidated the real TLBs already. */
static void flush(void *pmap)
{
}

const struct ebb_pmap_ops pmap_ops = {enter, remove_page, clear, flush};

/* SIGSEGV does not say what the access was, but a fault on a readable page is a write. */
unsigned mmu_handle_fault(ebb_vaddr_t vaddr)
{
	if (vaddr - (ebb_vaddr_t)window >= WINDOW_BYTES || !entry_of(vaddr)->state)
		return EBB_READ;

	struct entry *entry = entry_of(vaddr);

	if (!(entry->state & EBB_ACCESSED))
		set_state(entry, entry->state | EBB_ACCESSED);
	else if (entry->state & EBB_WRITE)
		set_state(entry, entry->state | EBB_DIRTY);
	else
		return EBB_WRITE;
	return 0;
}

void *mmu_init(void)
{
	if (sysconf(_SC_PAGESIZE) != EBB_PAGE_SIZE)
		errx(1, "this port needs a kernel with 4 KiB pages");
	ram = memfd_create("ram", 0);
	if (ram < 0 || ftruncate(ram, FRAMES * EBB_PAGE_SIZE))
		err(1, "cannot make RAM");

	void *frames =
		mmap(NULL, FRAMES * EBB_PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, ram, 0);

	window = mmap(NULL, WINDOW_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (frames == MAP_FAILED || window == MAP_FAILED)
		err(1, "mmap");
	return frames;
}
