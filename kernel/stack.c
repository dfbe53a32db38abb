/* Stacks are single frames mapped side by side in a slot, so they need no contiguous memory. */
#include "kernel/stack.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/kernel_map.h"
#include "kernel/memory.h"
#include "kernel/thread.h"

static bool slot_is_taken[MAX_THREADS];

/* Returns a slot's number, or MAX_THREADS if none is free. */
static size_t take_slot(void)
{
	size_t slot = 0;

	while (slot < MAX_THREADS &&
	       __atomic_exchange_n(&slot_is_taken[slot], true, __ATOMIC_ACQUIRE))
		slot++;
	return slot;
}

static void release(size_t slot, const paddr_t *frames, unsigned frame_count)
{
	for (unsigned i = 0; i < frame_count; i++)
		kernel_page_free(phys_to_virt(frames[i]));
	__atomic_store_n(&slot_is_taken[slot], false, __ATOMIC_RELEASE);
}

static uintptr_t stack_base(size_t slot)
{
	return STACKS_BASE + (slot + 1) * STACK_SLOT_SIZE - STACK_SIZE;
}

void *stack_alloc(void)
{
	size_t slot = take_slot();
	paddr_t frames[STACK_PAGES];
	unsigned count = 0;

	if (slot == MAX_THREADS)
		return NULL;
	for (void *page; count < STACK_PAGES && (page = kernel_page_alloc()); count++)
		frames[count] = virt_to_phys(page);
	if (count < STACK_PAGES || kernel_map_frames(stack_base(slot), frames, STACK_PAGES) != 0) {
		release(slot, frames, count);
		return NULL;
	}
	return stack_record(stack_base(slot));
}

void stack_free(void *record)
{
	size_t slot = ((uintptr_t)record - STACKS_BASE) / STACK_SLOT_SIZE;
	paddr_t frames[STACK_PAGES];

	for (unsigned i = 0; i < STACK_PAGES; i++)
		frames[i] = virt_to_phys((void *)(stack_base(slot) + i * PAGE_SIZE));
	kernel_unmap_frames(stack_base(slot), STACK_PAGES);
	release(slot, frames, STACK_PAGES);
}
