/* Habits of programs whose heap is somewhat larger than RAM. */
#include <stdlib.h>

#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/support/focus.h"

#define AGEING_ROUNDS 2
#define BLOCK_PAGES   64
#define HOT_ONE_IN    10

/* Random writes leave a small swap area in fragments. The focus is on the writes after that. */
void load_aged_swap(void)
{
	struct heap heap = heap_create(next_argument());
	size_t references = next_argument();

	heap_churn(&heap, AGEING_ROUNDS * references);
	focus_begin();
	heap_churn(&heap, references);
	focus_end();
}

/* Pointers lead to objects of about the same age: the blocks are in order, but not their pages. */
static void mark_objects(struct heap *heap)
{
	for (size_t block = 0; block < heap->pages / BLOCK_PAGES; block++) {
		uint32_t *order = shuffled(BLOCK_PAGES);

		for (size_t i = 0; i < BLOCK_PAGES; i++)
			heap_change(heap, block * BLOCK_PAGES + order[i]);
		free(order);
	}
}

/* A garbage collector marks the heap, and then sweeps it in order. */
void load_collector(void)
{
	struct heap heap = heap_create(next_argument());

	focus_begin();
	mark_objects(&heap);
	for (size_t page = 0; page < heap.pages; page++)
		heap_change(&heap, page);
	focus_end();
}

/* A store forks, and the child reads the frozen copy while the parent changes its hot pages. */
void load_snapshot(void)
{
	struct heap heap = heap_create(next_argument());
	size_t writes = next_argument();

	focus_begin();

	pid_t child = start_child();

	if (child == 0) {
		heap_verify(&heap);
		_Exit(EXIT_SUCCESS);
	}
	while (writes-- > 0)
		heap_change(&heap, random_below(heap.pages / HOT_ONE_IN) * HOT_ONE_IN);
	finish_child(child);
	focus_end();
}
