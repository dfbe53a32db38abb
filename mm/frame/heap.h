/* The state behind ebb_alloc() of <ebb/memory.h>. A slab is a frame cut into equal blocks. */
#ifndef MM_FRAME_HEAP_H
#define MM_FRAME_HEAP_H

#include "../support/lock.h"
#include "queue.h"

#define SIZE_CLASSES 14

struct heap {
	struct spinlock lock;
	struct queue with_room[SIZE_CLASSES]; /* slabs */
};

void ebb_heap_init(struct ebb *mm);

#endif
