/*
 * The kernel's page tables. They come from a pool inside the image, so they can be built before
 * there is an allocator, and even before the MMU is on: this file is compiled for strict alignment,
 * and kernel_map_image() reaches no lock and no stored pointer.
 */
#include "hal/aarch64/kernel_map.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/mmio.h"
#include "hal/aarch64/pte.h"
#include "hal/aarch64/spinlock.h"
#include "hal/aarch64/sysreg.h"
#include "hal/aarch64/tlb.h"
#include "lib/errno.h"

#define POOL_TABLES 64

#define KERNEL_TEXT      (PTE_NORMAL | PTE_AF | PTE_UXN | PTE_AP_READ_ONLY)
#define KERNEL_READ_ONLY (KERNEL_TEXT | PTE_PXN)
#define KERNEL_DATA      (PTE_NORMAL | PTE_AF | PTE_UXN | PTE_PXN)
#define KERNEL_DEVICE    (PTE_DEVICE | PTE_AF | PTE_UXN | PTE_PXN)

#define PAR_F BIT(0)

/* From boot/kernel.ld. */
extern char image_start[], image_read_only[], image_data[], boot_stack_guard[], boot_stack[],
	image_end[];

/* boot/entry.S loads these two into TTBR1_EL1 and TTBR0_EL1. */
pte_t kernel_root[TABLE_ENTRIES] ALIGNED(PAGE_SIZE);
pte_t identity_root[TABLE_ENTRIES] ALIGNED(PAGE_SIZE);

static pte_t pool[POOL_TABLES][TABLE_ENTRIES] ALIGNED(PAGE_SIZE);
static unsigned pool_used;
static paddr_t load_address;
static size_t window_used;
static struct spinlock lock;

/* Both of these hold with the MMU on and off, as `image_start` is found relative to the PC. */
static paddr_t image_to_phys(const void *address)
{
	return (uintptr_t)address - (uintptr_t)image_start + load_address;
}

static void *phys_to_image(paddr_t address)
{
	return image_start + (address - load_address);
}

/* The entry for an address at a level, making the tables above it. NULL if the pool is empty. */
static pte_t *entry_for(pte_t *table, uintptr_t address, unsigned level)
{
	for (unsigned above = ROOT_LEVEL; above < level; above++) {
		pte_t *entry = &table[level_index(address, above)];

		if (!*entry) {
			if (pool_used == POOL_TABLES)
				return NULL;
			*entry = image_to_phys(pool[pool_used++]) | PTE_TABLE;
		}
		table = phys_to_image(*entry & PTE_ADDRESS);
	}
	return &table[level_index(address, level)];
}

/* Maps whole pages where nothing is mapped, in the largest blocks that fit. */
static int map(pte_t *root, uintptr_t address, paddr_t start, size_t size, pte_t attributes)
{
	for (paddr_t end = start + size; start < end;) {
		unsigned level = ROOT_LEVEL;

		while (level < LEAF_LEVEL &&
		       ((address | start) % level_span(level) || end - start < level_span(level)))
			level++;

		pte_t *entry = entry_for(root, address, level);

		if (!entry)
			return -ENOMEM;
		*entry = start | attributes | (level == LEAF_LEVEL ? PTE_PAGE : PTE_BLOCK);
		address += level_span(level);
		start += level_span(level);
	}
	dsb(ishst);
	isb();
	return 0;
}

static int map_locked(uintptr_t address, paddr_t start, size_t size, pte_t attributes)
{
	spin_lock(&lock);

	int error = map(kernel_root, address, start, size, attributes);

	spin_unlock(&lock);
	return error;
}

static void map_section(const char *start, const char *end, pte_t attributes)
{
	map(kernel_root, IMAGE_BASE + (uintptr_t)(start - image_start), (paddr_t)start,
	    (size_t)(end - start), attributes);
}

void kernel_map_image(void)
{
	load_address = (paddr_t)image_start;
	map_section(image_start, image_read_only, KERNEL_TEXT);
	map_section(image_read_only, image_data, KERNEL_READ_ONLY);
	map_section(image_data, boot_stack_guard, KERNEL_DATA);
	map_section(boot_stack, image_end, KERNEL_DATA);
	map(identity_root, load_address, load_address, PAGE_SIZE, KERNEL_TEXT);
}

paddr_t kernel_image_start(void)
{
	return load_address;
}

paddr_t kernel_image_end(void)
{
	return image_to_phys(image_end);
}

int kernel_map_ram(paddr_t start, paddr_t end)
{
	return map_locked(LINEAR_BASE + start, start, end - start, KERNEL_DATA);
}

/* Maps a range at the next free place in the window. Returns 0 if there is none. */
static uintptr_t map_in_window(paddr_t address, size_t size, pte_t attributes)
{
	paddr_t start = ALIGN_DOWN(address, PAGE_SIZE);
	size_t length = ALIGN_UP(address + size, PAGE_SIZE) - start;
	size_t alignment = length >= level_span(2) ? level_span(2) : PAGE_SIZE;
	uintptr_t result = 0;

	spin_lock(&lock);

	/* Equal offsets within a block let a large range do without leaf tables. */
	uintptr_t place = WINDOW_BASE + ALIGN_UP(window_used, alignment) + start % alignment;

	if (place < WINDOW_END && length <= WINDOW_END - place) {
		window_used = place + length - WINDOW_BASE;
		if (map(kernel_root, place, start, length, attributes) == 0)
			result = place + (address - start);
	}
	spin_unlock(&lock);
	return result;
}

mmio_t mmio_map(paddr_t address, size_t size)
{
	return map_in_window(address, size, KERNEL_DEVICE);
}

const void *kernel_map_boot_data(paddr_t address, size_t size)
{
	return (const void *)map_in_window(address, size, KERNEL_READ_ONLY);
}

int kernel_map_frames(uintptr_t base, const paddr_t *frames, unsigned count)
{
	int error = 0;

	/* They share a leaf table, so only the first page can fail. */
	for (unsigned i = 0; i < count && !error; i++)
		error = map_locked(base + i * PAGE_SIZE, frames[i], PAGE_SIZE, KERNEL_DATA);
	return error;
}

void kernel_unmap_frames(uintptr_t base, unsigned count)
{
	for (uintptr_t page = base; page < base + count * PAGE_SIZE; page += PAGE_SIZE) {
		*entry_for(kernel_root, page, LEAF_LEVEL) = 0;
		dsb(ishst);
		if (cpu_count() == 1)
			tlbi(vaale1, tlbi_page(page));
		else
			tlbi(vaale1is, tlbi_page(page));
	}
	tlb_complete_broadcast();
	isb();
}

/* Asks the MMU to translate an address for reading. Returns PAR_EL1. */
static uint64_t translate(uintptr_t address)
{
	bool were_enabled = interrupts_disable();

	__asm__ volatile("at s1e1r, %0" : : "r"(address));
	isb();

	uint64_t result = read_sysreg(par_el1);

	interrupts_restore(were_enabled);
	return result;
}

bool kernel_address_is_mapped(uintptr_t address)
{
	return address >= LINEAR_BASE && !(translate(address) & PAR_F);
}

void *phys_to_virt(paddr_t address)
{
	if (address >= load_address && address < kernel_image_end())
		return phys_to_image(address);
	return (void *)(LINEAR_BASE + address);
}

paddr_t virt_to_phys(const void *address)
{
	uintptr_t value = (uintptr_t)address;

	if (value < IMAGE_BASE)
		return value - LINEAR_BASE;
	if (value < STACKS_BASE)
		return image_to_phys(address);
	return (translate(value) & PTE_ADDRESS) | value % PAGE_SIZE;
}
