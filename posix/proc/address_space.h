/*
 * A program's memory: a space of the memory manager, its page tables, and its heap and stack.
 *
 *	                    64-bit           32-bit
 *	program             as linked, or if it is relocatable at
 *	                    0x1_0000_0000    0x1000_0000
 *	heap (brk)          after the program, growing up
 *	mappings            0x20_0000_0000   0x4000_0000    growing up
 *	stack               below the last page, growing down
 *	end                 0x80_0000_0000   0xffff_1000    the last page is the vDSO's
 */
#pragma once

#include <ebb/ebb.h>

#include "hal/aarch64/layout.h"
#include "kernel/mutex.h"
#include "kernel/wait.h"

struct process;

/* What a space is charged for each thread that uses it: the kernel's stack, and a frame for the
 * rest. */
#define TASK_BYTES ((ptrdiff_t)STACK_SIZE + EBB_PAGE_SIZE)

struct address_space {
	struct ebb_space *space;
	struct pmap *pmap;
	unsigned users;    /* processes: more than one after vfork */
	uint32_t visitors; /* other threads that are looking at it; counted under process_lock */
	bool killed;       /* by the out-of-memory killer */

	struct vnode *executable; /* what /proc/self/exe means; NULL for an image in the kernel */
	struct origin *origin;
	uaddr_t program_base;
	uaddr_t stack_top; /* also the address of the last page: the vDSO's */
	unsigned stack_access;
	unsigned barriers; /* the commands of membarrier(2) that it has registered for */

	struct mutex bounds_lock; /* for the three below */
	uaddr_t heap_start, heap_end;
	uaddr_t stack_bottom;
};

/* These return a space with one user, or NULL without memory. */
struct address_space *address_space_create(bool is_32_bit);
struct address_space *address_space_fork(struct address_space *parent);

/* Adds a user and returns the space. */
struct address_space *address_space_share(struct address_space *memory);

/* Drops a user. The last waits for visitors and frees everything; no thread may have its pmap. */
void address_space_release(struct address_space *memory);

/* Keeps the memory of a process, if it has any, until the second call. Needs process_lock. */
struct address_space *address_space_visit(const struct process *process);
/* Its exit waits for this, so a visitor must not wait for memory. NULL is ignored. */
void address_space_leave(struct address_space *memory);

/* The memory of the calling process. */
struct address_space *current_memory(void);

/* Maps private zeros over [start, end), which must be free. Returns 0 or a negative errno. */
MUST_CHECK int address_space_map_zeros(struct address_space *memory, uaddr_t start, uaddr_t end,
                                       unsigned access);

/* Moves the end of the heap if it can, and returns where that now is: brk(2). */
uaddr_t address_space_move_heap_end(struct address_space *memory, uaddr_t end);

/*
 * Makes the stack, or a mapping with MAP_GROWSDOWN, reach down to `address`, within `limit` bytes.
 * Returns whether it now does.
 */
bool address_space_grow_stack(struct address_space *memory, uaddr_t address, uint64_t limit);
