/* The cost of each operation while memory is plentiful. */
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "user/bench/opcost/commands.h"
#include "user/bench/opcost/cost.h"
#include "user/bench/opcost/pages.h"

#define CHEAP_TIMES  5000
#define COSTLY_TIMES 100
#define HEAP_PAGES   (64 * MIB_PAGES)
#define READ_PAGES   16
#define MAPPED_PAGES 128

#define OWN_FILE "/bin/opcost"

static char *heap;
static int own_file;

static void system_call(void)
{
	syscall(SYS_getppid);
}

static void read_clock(void)
{
	now_ns();
}

void exit_at_once(void)
{
	_exit(EXIT_SUCCESS);
}

static void run_program(void)
{
	pid_t child = start_child();

	if (child == 0)
		CHECK(execl(OWN_FILE, OWN_FILE, "exit", NULL) == 0);
	finish_child(child);
}

static void *return_at_once(void *argument)
{
	return argument;
}

static void run_thread(void)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, return_at_once, NULL) == 0);
	CHECK(pthread_join(thread, NULL) == 0);
}

void measure_processes(void)
{
	cost_of("system-call", CHEAP_TIMES, system_call);
	cost_of("clock", CHEAP_TIMES, read_clock);
	cost_of("fork", COSTLY_TIMES, fork_and_wait);
	cost_of("fork-exec", COSTLY_TIMES, run_program);
	cost_of("thread", COSTLY_TIMES, run_thread);
}

static void measure_first_touches(void)
{
	char *untouched = map_pages(HEAP_PAGES, MAP_PRIVATE);

	cost_begin();
	check_pages(untouched, HEAP_PAGES, 0);
	cost_end("read-untouched", HEAP_PAGES);
	unmap_pages(untouched, HEAP_PAGES);

	heap = map_pages(HEAP_PAGES, MAP_PRIVATE);
	cost_begin();
	write_pages(heap, HEAP_PAGES, 1);
	cost_end("zero-fill", HEAP_PAGES);
}

static void measure_sharing(void)
{
	cost_of("fork-64M", 10, fork_and_wait);
	cost_begin();
	write_pages(heap, HEAP_PAGES, 2);
	cost_end("write-after-fork", HEAP_PAGES);

	pid_t child = start_child();

	if (child == 0) {
		cost_begin();
		write_pages(heap, HEAP_PAGES, 3);
		cost_end("copy-on-write", HEAP_PAGES);
		_exit(EXIT_SUCCESS);
	}
	finish_child(child);
	check_pages(heap, HEAP_PAGES, 2);
	write_pages(heap, HEAP_PAGES, 4);
}

/* The write is part of the price: a kernel may put off its work until the next fault. */
static void protect_and_write(char *memory, size_t pages)
{
	protect_pages(memory, pages, PROT_READ);
	protect_pages(memory, pages, READ_WRITE);
	write_pages(memory, pages, 4);
}

static void protect_one_page(void)
{
	protect_and_write(heap + 10 * PAGE_BYTES, 1);
}

static void protect_heap(void)
{
	protect_and_write(heap, HEAP_PAGES);
}

static void measure_moving(void)
{
	size_t bytes = HEAP_PAGES * PAGE_BYTES;
	char *target = map_pages(HEAP_PAGES, MAP_PRIVATE);

	cost_begin();
	CHECK(mremap(heap, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
	check_pages(target, HEAP_PAGES, 4);
	cost_end("move-64M", 1);
	heap = target;
}

void measure_memory(void)
{
	cost_of("map-touch-unmap", CHEAP_TIMES, use_one_page);
	measure_first_touches();
	measure_sharing();
	cost_of("protect-page", CHEAP_TIMES, protect_one_page);
	cost_of("protect-64M", 2, protect_heap);
	measure_moving();

	cost_begin();
	unmap_pages(heap, HEAP_PAGES);
	cost_end("unmap-64M", 1);
}

static void read_file(void)
{
	static char buffer[READ_PAGES * PAGE_BYTES];

	CHECK(pread(own_file, buffer, sizeof(buffer), 0) == sizeof(buffer));
}

static void map_file(void)
{
	char *mapping = mmap(NULL, MAPPED_PAGES * PAGE_BYTES, PROT_READ, MAP_PRIVATE, own_file, 0);

	CHECK(mapping != MAP_FAILED);
	for (size_t page = 0; page < MAPPED_PAGES; page++)
		(void)((volatile char *)mapping)[page * PAGE_BYTES];
	unmap_pages(mapping, MAPPED_PAGES);
}

void measure_files(void)
{
	own_file = open(OWN_FILE, O_RDONLY);
	CHECK(own_file >= 0);

	/* Once beforehand, so that the pages are cached. */
	read_file();
	map_file();
	cost_of("read-64K", COSTLY_TIMES, read_file);
	cost_of("map-file-512K", COSTLY_TIMES, map_file);
}
