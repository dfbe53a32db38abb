#include "posix/proc/address_space.h"

#include "fs/vnode.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/pmap.h"
#include "kernel/memory.h"
#include "posix/proc/origin.h"
#include "posix/proc/task.h"

/* The stack is mapped as it is needed, so that vm.overcommit=0 does not reserve all of it. */
#define SMALLEST_STACK (128 * KIB)
#define LARGEST_STACK  GIB
#define STACK_ROOM     (128 * MIB)

#define KUSER_PAGE 0xffff0000 /* where 32-bit programs expect posix/vdso/kuser.S */

struct layout {
	struct ebb_layout range;
	uaddr_t program_base;
};

static const struct layout layout_64 = {
	.range = {.start = PAGE_SIZE,
                  .search_start = 128 * GIB,
                  .end = USER_ADDRESS_LIMIT,
                  .stack_room = STACK_ROOM},
	.program_base = 4 * GIB,
};

static const struct layout layout_32 = {
	.range = {.start = PAGE_SIZE,
                  .search_start = GIB,
                  .end = KUSER_PAGE + PAGE_SIZE,
                  .stack_room = STACK_ROOM},
	.program_base = 256 * MIB,
};

/* Everything but the memory manager's space. */
static struct address_space *allocate(void)
{
	struct address_space *memory = kmalloc(sizeof(*memory));

	if (!memory)
		return NULL;
	memory->users = 1;
	memory->pmap = pmap_create();
	if (!memory->pmap) {
		kfree(memory);
		return NULL;
	}
	return memory;
}

static void destroy(struct address_space *memory)
{
	if (memory->space)
		ebb_space_destroy(memory->space);
	if (memory->executable)
		vnode_release_running(memory->executable);
	origin_release(memory->origin);
	pmap_destroy(memory->pmap);
	kfree(memory);
}

struct address_space *address_space_create(bool is_32_bit)
{
	const struct layout *layout = is_32_bit ? &layout_32 : &layout_64;
	struct address_space *memory = allocate();

	if (!memory)
		return NULL;
	memory->program_base = layout->program_base;
	memory->stack_top = layout->range.end - PAGE_SIZE;
	memory->stack_bottom = memory->stack_top;
	memory->space = ebb_space_create(memory_manager, &layout->range, memory->pmap, memory);
	if (!memory->space) {
		destroy(memory);
		return NULL;
	}
	ebb_space_charge(memory->space, TASK_BYTES);
	return memory;
}

struct address_space *address_space_fork(struct address_space *parent)
{
	struct address_space *child = allocate();

	if (!child)
		return NULL;
	child->executable = parent->executable ? vnode_hold_running(parent->executable) : NULL;
	child->origin = origin_hold(parent->origin);
	child->stack_top = parent->stack_top;
	child->stack_access = parent->stack_access;
	child->barriers = parent->barriers;

	mutex_lock(&parent->bounds_lock);
	child->heap_start = parent->heap_start;
	child->heap_end = parent->heap_end;
	child->stack_bottom = parent->stack_bottom;
	child->space = ebb_space_fork(parent->space, child->pmap, child);
	mutex_unlock(&parent->bounds_lock);

	if (!child->space) {
		destroy(child);
		return NULL;
	}
	ebb_space_charge(child->space, TASK_BYTES + child->origin->environment_size);
	return child;
}

struct address_space *address_space_share(struct address_space *memory)
{
	__atomic_fetch_add(&memory->users, 1, __ATOMIC_RELAXED);
	ebb_space_charge(memory->space, TASK_BYTES);
	return memory;
}

void address_space_release(struct address_space *memory)
{
	ebb_space_charge(memory->space, -TASK_BYTES);
	if (__atomic_sub_fetch(&memory->users, 1, __ATOMIC_ACQ_REL) > 0)
		return;

	uint32_t visitors;

	while ((visitors = __atomic_load_n(&memory->visitors, __ATOMIC_ACQUIRE)) > 0)
		wait_on_word(&memory->visitors, visitors, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	destroy(memory);
}

struct address_space *address_space_visit(const struct process *process)
{
	struct address_space *memory = process ? process->memory : NULL;

	if (memory)
		__atomic_fetch_add(&memory->visitors, 1, __ATOMIC_RELAXED);
	return memory;
}

void address_space_leave(struct address_space *memory)
{
	if (memory && __atomic_sub_fetch(&memory->visitors, 1, __ATOMIC_RELEASE) == 0)
		wake_word(&memory->visitors, WAKE_ALL);
}

struct address_space *current_memory(void)
{
	return current_process()->memory;
}

int address_space_map_zeros(struct address_space *memory, uaddr_t start, uaddr_t end,
                            unsigned access)
{
	struct ebb_mapping zeros = {
		.length = end - start, .access = access, .flags = EBB_MAP_EXCLUSIVE};

	return ebb_map(memory->space, &start, &zeros);
}

static int resize_heap(struct address_space *memory, uaddr_t old_end, uaddr_t new_end)
{
	if (new_end > old_end)
		return address_space_map_zeros(memory, old_end, new_end, EBB_READ | EBB_WRITE);
	if (new_end < old_end)
		return ebb_unmap(memory->space, new_end, old_end - new_end);
	return 0;
}

uaddr_t address_space_move_heap_end(struct address_space *memory, uaddr_t end)
{
	mutex_lock(&memory->bounds_lock);
	if (end >= memory->heap_start && end < memory->stack_bottom &&
	    resize_heap(memory, ALIGN_UP(memory->heap_end, PAGE_SIZE), ALIGN_UP(end, PAGE_SIZE)) ==
	            0)
		memory->heap_end = end;
	end = memory->heap_end;
	mutex_unlock(&memory->bounds_lock);
	return end;
}

/* The main stack grows by doubling, which saves most of its pages a second fault. */
static bool grow_main_stack(struct address_space *memory, uaddr_t address, uint64_t limit)
{
	uint64_t depth = memory->stack_top - address;
	uint64_t size = SMALLEST_STACK;
	struct ebb_region_info above;

	if (address >= memory->stack_bottom || depth > limit)
		return false;
	while (size < depth)
		size *= 2;

	uaddr_t bottom = memory->stack_top - MIN(size, limit);
	const struct ebb_mapping first = {.length = memory->stack_top - bottom,
	                                  .access = memory->stack_access,
	                                  .flags = EBB_MAP_EXCLUSIVE | EBB_MAP_GROWS_DOWN};
	bool has_grown;

	if (memory->stack_bottom == memory->stack_top)
		has_grown = ebb_map(memory->space, &bottom, &first) == 0;
	else
		has_grown = ebb_region_info(memory->space, bottom, &above, NULL) == 0 &&
		            above.start > address && above.start <= memory->stack_bottom &&
		            above.end > memory->stack_bottom &&
		            ebb_grow_down(memory->space, bottom, limit) == 0;
	if (has_grown)
		memory->stack_bottom = bottom;
	return has_grown;
}

bool address_space_grow_stack(struct address_space *memory, uaddr_t address, uint64_t limit)
{
	limit = ALIGN_DOWN(MIN(limit, LARGEST_STACK), PAGE_SIZE);
	mutex_lock(&memory->bounds_lock);

	bool reaches = grow_main_stack(memory, address, limit) ||
	               ebb_grow_down(memory->space, address, limit) == 0;

	mutex_unlock(&memory->bounds_lock);
	return reaches;
}
