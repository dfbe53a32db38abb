/* With no swap, somebody has to be killed. Is it the right process, and is it soon? */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "user/bench/everyday/file.h"
#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/everyday/partner.h"

#define CODE_TOUCHES_PER_LEAK 200
#define LEAK_LIMIT_PAGES      (1024 * MIB_PAGES)
#define MAPPING_PERIOD_US     1000

/* Waits for a process that can only end by a signal, and returns that. */
static int await_signal(pid_t child)
{
	int status;

	CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
	return WTERMSIG(status);
}

/* The input file stands for the program's code, which is all that the kernel can evict. */
static void leak_while_running(size_t patience_seconds)
{
	struct file program = file_open(INPUT_FILE);
	const uint64_t *code = file_map(&program, PROT_READ | PROT_EXEC);
	struct heap leaked = heap_reserve(LEAK_LIMIT_PAGES);

	alarm(patience_seconds);
	for (size_t page = 0; page < leaked.pages; page++) {
		heap_fill(&leaked, page);
		for (size_t i = 0; i < CODE_TOUCHES_PER_LEAK; i++)
			file_read_mapped(&program, code, random_below(program.pages));
	}
}

/* A leak squeezes out the program's own code, so that it crawls and never quite runs out. */
void load_leak(void)
{
	struct partner leaker = partner_start(leak_while_running, next_argument());
	uint64_t start_ns = now_ns();

	partner_begin_turn(&leaker);
	print_figure("killed", await_signal(leaker.pid) == SIGKILL);
	print_figure("seconds", (double)(now_ns() - start_ns) / NS_PER_MS / 1000);
}

static void stand_by(size_t pages)
{
	struct heap heap = heap_create(pages);

	end_turn();
	pause();
	heap_destroy(&heap);
}

/* Neighbours differ, so each call needs a new region, and in the end waits for memory for that. */
static void *keep_mapping(void *unused)
{
	for (int protection = PROT_NONE;; protection ^= PROT_READ) {
		(void)mmap(NULL, PAGE_BYTES, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		usleep(MAPPING_PERIOD_US);
	}
	return unused;
}

static void fill_shared_memory(size_t pages)
{
	extern char __executable_start[], etext[];
	uint64_t *words = map_pages(pages, MAP_SHARED);
	pthread_t thread;

	/* So that the other thread waits inside a system call, and not for its own code. */
	CHECK(mlock(__executable_start, etext - __executable_start) == 0);
	CHECK(pthread_create(&thread, NULL, keep_mapping, NULL) == 0);
	for (size_t word = 0; word < pages * PAGE_WORDS; word++)
		words[word] = scramble(word);
}

/* The hog is hard to see: its memory is shared, and one of its threads is busy in the kernel. */
void load_victim(void)
{
	struct partner bystander = partner_start(stand_by, next_argument());
	struct partner hog = partner_start(fill_shared_memory, next_argument());

	partner_begin_turn(&bystander);
	CHECK(partner_await_turn(&bystander));
	partner_begin_turn(&hog);
	CHECK(await_signal(hog.pid) == SIGKILL);

	kill(bystander.pid, SIGTERM);
	print_figure("bystanders_killed", await_signal(bystander.pid) == SIGKILL);
}
