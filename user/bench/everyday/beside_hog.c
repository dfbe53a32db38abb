/* A modest program shares the machine with a hog: one that needs more than all of RAM. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/everyday/partner.h"
#include "user/bench/support/focus.h"

#define HOG_LAPS       2
#define OBJECT_PAGES   4
#define UNEQUAL_TURNS  40
#define TURNS_IN_A_LAP 16

static void rewrite_heap(size_t pages)
{
	struct heap heap = heap_create(pages);

	for (size_t step = 0; step < HOG_LAPS * pages; step++)
		heap_change(&heap, step % pages);
}

/* Each period the program needs all of its small heap. Its waits are how late it is done. */
void load_periodic(void)
{
	struct partner hog = partner_start(rewrite_heap, next_argument());
	struct heap heap = heap_create(next_argument());
	size_t period_ms = next_argument();
	size_t ticks = next_argument();
	uint32_t *order = shuffled(heap.pages);

	focus_begin();
	partner_begin_turn(&hog);
	while (ticks-- > 0) {
		uint64_t due_ns = now_ns() + period_ms * NS_PER_MS;

		usleep(period_ms * 1000);
		for (size_t i = 0; i < heap.pages; i++)
			heap_read(&heap, order[i]);
		note_wait(due_ns);
	}
	focus_end();
	partner_finish(&hog);
	heap_verify(&heap);
	free(order);
}

/* Uses all of its memory twice, so that whatever was idle meanwhile is pushed out. */
static void come_and_go(size_t pages)
{
	struct heap heap = heap_create(pages);

	while (pages-- > 0)
		heap_read(&heap, pages);
}

static void sit_out(struct partner *hog)
{
	partner_begin_turn(hog);
	partner_finish(hog);
}

/* After the hog has gone, the program visits all its objects, in no order. That is one wait. */
void load_wake(void)
{
	struct partner hog = partner_start(come_and_go, next_argument());
	struct heap heap = heap_create(next_argument());
	size_t objects = heap.pages / OBJECT_PAGES;
	uint32_t *order = shuffled(objects);

	sit_out(&hog);
	sleep(1);
	focus_begin();

	uint64_t start_ns = now_ns();

	for (size_t i = 0; i < objects * OBJECT_PAGES; i++)
		heap_read(&heap, (size_t)order[i / OBJECT_PAGES] * OBJECT_PAGES + i % OBJECT_PAGES);
	note_wait(start_ns);
	focus_end();
	heap_verify(&heap);
	free(order);
}

/*
 * A heap that was written in random order lies scattered over the swap area. The focus is the
 * shell's `swapoff`, so the program runs in the background, and checks its heap on SIGUSR1.
 */
void load_swapoff(void)
{
	struct partner hog = partner_start(come_and_go, next_argument());
	struct heap heap = heap_reserve(next_argument());
	uint32_t *order = shuffled(heap.pages);
	sigset_t wanted;
	int received;

	for (size_t i = 0; i < heap.pages; i++)
		heap_fill(&heap, order[i]);
	free(order);
	sit_out(&hog);

	sigemptyset(&wanted);
	sigaddset(&wanted, SIGUSR1);
	CHECK(sigprocmask(SIG_BLOCK, &wanted, NULL) == 0);
	printf("process %d is holding\n", getpid());
	CHECK(sigwait(&wanted, &received) == 0);
	heap_verify(&heap);
}

static void sweep_in_turns(size_t pages)
{
	struct heap heap = heap_create(pages);

	for (size_t turn = 0, step = 0; turn < UNEQUAL_TURNS; turn++) {
		end_turn();
		for (size_t i = 0; i < pages / TURNS_IN_A_LAP; i++)
			heap_change(&heap, step++ % pages);
	}
}

/* The hog sweeps its heap while the small program works at random all over its own. */
void load_unequal(void)
{
	struct partner hog = partner_start(sweep_in_turns, next_argument());
	struct heap heap = heap_create(next_argument());

	focus_begin();
	partner_begin_turn(&hog);
	while (partner_await_turn(&hog)) {
		partner_begin_turn(&hog);
		heap_churn(&heap, heap.pages / 4);
	}
	partner_finish(&hog);
	focus_end();
	heap_verify(&heap);
}
