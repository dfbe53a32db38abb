#include "tests/host/fs/managed_memory.h"

#include <ebb/ebb.h>
#include <sched.h>
#include <stdlib.h>

#include "kernel/wait.h"
#include "lib/panic.h"

#define FRAMES 4096

struct ebb *memory_manager;

static ALIGNED(PAGE_SIZE) uint8_t ram[FRAMES][PAGE_SIZE];
static struct ebb_frame taken[FRAMES];
static unsigned taken_count;

static bool wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	if (cancellable)
		panic("a file system waits for memory, or could be interrupted\n");
	wait_on_word(word, seen, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	return true;
}

static void wake(void *context, const uint32_t *word)
{
	wake_word(word, WAKE_ALL);
}

static uint64_t now_ns(void *context)
{
	return 0;
}

static void relax(void *context)
{
	sched_yield();
}

static void ignore(void *context, const char *line)
{
}

static void fail(void *context, const char *message)
{
	panic("mm: %s\n", message);
}

/* Nothing is mapped, and there are no processes. */
#define NEVER_CALLED ((void *)abort)

void reset_memory(void)
{
	static const struct ebb_os_ops os = {wait,   wake, now_ns,        NEVER_CALLED,
	                                     ignore, fail, .relax = relax};
	static const struct ebb_pmap_ops pmap = {.enter = NEVER_CALLED,
	                                         .remove = NEVER_CALLED,
	                                         .clear = NEVER_CALLED,
	                                         .flush = NEVER_CALLED};
	struct ebb_config config = {.os = &os,
	                            .pmap = &pmap,
	                            .ranges = {{(uintptr_t)ram, ram, FRAMES, 0}},
	                            .range_count = 1};

	if (!memory_manager)
		memory_manager = ebb_create(&config, ebb_carve_instance(&config));
	ASSERT(memory_manager);
	give_back_memory();
}

void take_all_memory(void)
{
	while (ebb_frame_alloc(memory_manager, EBB_NOWAIT, &taken[taken_count]) == 0)
		taken_count++;
}

void give_back_memory(void)
{
	while (taken_count)
		ebb_frame_free(memory_manager, taken[--taken_count].paddr);
}

uint64_t free_frames(void)
{
	struct ebb_stats stats;

	ebb_stats(memory_manager, &stats);
	return stats.free;
}
