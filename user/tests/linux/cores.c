/*
 * What must hold when threads run on several cores while their pages come and go.
 *
 *	cores counters ROUNDS	one thread evicts the pages in which others count
 *	cores parked MIB	threads sleep, with known FP registers, while MIB MiB are cycled
 *	cores spaces		more address spaces than ASIDs keep their own data at one address
 *	cores shootdown		a page that is unmapped here is at once gone on other cores
 *	cores spread THREADS	busy threads end up on as many cores
 *	cores spin		computes for ever
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE_SIZE     4096UL
#define PAGE_WORDS    (PAGE_SIZE / sizeof(uint64_t))
#define MAX_THREADS   8
#define WORKERS       3
#define COUNTER_PAGES 32

static atomic_bool stop;
static pthread_t threads[MAX_THREADS];

static void check(bool condition, const char *what)
{
	if (!condition)
		errx(1, "FAILED: %s", what);
}

static void start_threads(uintptr_t count, void *(*body)(void *number))
{
	check(count <= MAX_THREADS, "too many threads");
	for (uintptr_t i = 0; i < count; i++)
		check(pthread_create(&threads[i], NULL, body, (void *)i) == 0, "pthread_create");
}

static void stop_threads(unsigned count)
{
	stop = true;
	for (unsigned i = 0; i < count; i++)
		pthread_join(threads[i], NULL);
}

/* Fresh zeros, at `address` unless that is NULL. */
static uint64_t *map_pages(void *address, size_t count)
{
	void *pages = mmap(address, count * PAGE_SIZE, PROT_READ | PROT_WRITE,
	                   MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED : 0), -1, 0);

	check(pages != MAP_FAILED, "mmap");
	return pages;
}

/* Data that neither compresses nor passes for zeros, so that evicting it reaches the disk. */
static void fill_with_noise(uint64_t *words, size_t count)
{
	uint64_t state = 88172645463325252;

	for (size_t i = 0; i < count; i++) {
		state ^= state << 13;
		state ^= state >> 7;
		words[i] = state ^= state << 17;
	}
}

static volatile uint64_t *shared_pages;
static uint64_t passes[WORKERS];

/* Reads before it writes, and pauses, so that it meets pages that are clean, old or on their way
 * out. */
static void *count(void *number)
{
	uintptr_t self = (uintptr_t)number;

	for (uint64_t pass = 0; !stop; passes[self] = ++pass) {
		for (size_t page = 0; page < COUNTER_PAGES; page++) {
			volatile uint64_t *counter = &shared_pages[page * PAGE_WORDS + self];

			check(*counter == pass, "an increment was lost");
			*counter = pass + 1;
		}
		if (pass % 64 == self)
			usleep(200);
	}
	return NULL;
}

static void counters(unsigned rounds)
{
	uint64_t *pages = map_pages(NULL, COUNTER_PAGES);

	fill_with_noise(pages, COUNTER_PAGES * PAGE_WORDS);
	for (size_t page = 0; page < COUNTER_PAGES; page++)
		memset(&pages[page * PAGE_WORDS], 0, WORKERS * sizeof(*pages));
	shared_pages = pages;
	start_threads(WORKERS, count);
	for (unsigned round = 0; round < rounds; round++) {
		check(madvise(pages, COUNTER_PAGES * PAGE_SIZE, MADV_COLD) == 0, "MADV_COLD");
		check(madvise(pages, COUNTER_PAGES * PAGE_SIZE, MADV_PAGEOUT) == 0, "MADV_PAGEOUT");
		usleep(1000);
	}
	stop_threads(WORKERS);
	for (size_t page = 0; page < COUNTER_PAGES; page++)
		for (unsigned i = 0; i < WORKERS; i++)
			check(passes[i] > 0 && pages[page * PAGE_WORDS + i] == passes[i],
			      "final count");
}

struct fp_registers {
	uint64_t vectors[64];
	uint64_t control;
};

#define FOR_ALL_VECTORS(operation, pointer)                                                        \
	".irp n, "                                                                                 \
	"0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,"      \
	"31\n" operation " q\\n, [" pointer ", #16 * \\n]\n.endr\n"

/* Loads every FP register, reads a byte by a bare system call, and stores them all again. */
void read_amid_registers(int file, char *byte, const struct fp_registers *before,
                         struct fp_registers *after);
__asm__("read_amid_registers:\n"
        "stp d8, d9, [sp, #-64]!; stp d10, d11, [sp, #16]\n"
        "stp d12, d13, [sp, #32]; stp d14, d15, [sp, #48]\n" FOR_ALL_VECTORS(
		"ldr", "x2") "ldr x4, [x2, #512]; msr fpcr, x4\n"
                             "mov x2, #1; mov x8, #63; svc #0\n" FOR_ALL_VECTORS(
				     "str",
				     "x3") "mrs x4, fpcr; str x4, [x3, #512]; msr fpcr, xzr\n"
                                           "ldp d12, d13, [sp, #32]; ldp d14, d15, [sp, #48]\n"
                                           "ldp d10, d11, [sp, #16]; ldp d8, d9, [sp], #64\n"
                                           "ret");

static int alarm_pipe[2];

static void *park(void *number)
{
	static __thread uintptr_t own_number;
	struct fp_registers before, after;
	char byte = 0;

	own_number = (uintptr_t)number;
	before.control = own_number % 4 << 22; /* a rounding mode */
	for (size_t i = 0; i < 64; i++)
		before.vectors[i] = (own_number * 64 + i + 1) * 0x9e3779b97f4a7c15;
	read_amid_registers(alarm_pipe[0], &byte, &before, &after);
	check(byte == '!', "the read");
	check(memcmp(&before, &after, sizeof(before)) == 0, "FP registers changed");
	check(own_number == (uintptr_t)number, "thread-local storage changed");
	return NULL;
}

/* Half of the pages compress, so that the kernel's LZ4 runs, and uses SIMD registers itself. */
static void parked(size_t mib)
{
	size_t page_count = mib * 256;
	uint64_t *pages = map_pages(NULL, page_count);

	check(pipe(alarm_pipe) == 0, "pipe");
	start_threads(MAX_THREADS, park);
	for (size_t page = 0; page < page_count; page++)
		fill_with_noise(&pages[page * PAGE_WORDS], page % 2 ? PAGE_WORDS : 16);
	check(write(alarm_pipe[1], "!!!!!!!!", MAX_THREADS) == MAX_THREADS, "write");
	stop_threads(MAX_THREADS);
}

#define LASTING_SPACES 3
#define PASSING_SPACES 300 /* the kernel has 255 ASIDs */

/* Keeps checking a private word, at an address that all the processes share, until told to stop. */
static void guard_word(uint64_t value, const volatile uint64_t *finished)
{
	shared_pages[0] = value;
	do {
		usleep(finished ? 3000 : 1);
		check(shared_pages[0] == value, "another process's data appeared");
	} while (finished && !*finished);
	_exit(0);
}

static void reap_one(void)
{
	int status;

	check(wait(&status) > 0 && status == 0, "a child");
}

static void spaces(void)
{
	uint64_t *finished =
		mmap(NULL, PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	shared_pages = map_pages(NULL, 1);
	for (uint64_t i = 1; i <= LASTING_SPACES + PASSING_SPACES; i++) {
		if (fork() == 0)
			guard_word(i, i <= LASTING_SPACES ? finished : NULL);
		if (i > LASTING_SPACES)
			reap_one();
		check(shared_pages[0] == 0, "a child's data appeared");
	}
	*finished = true;
	for (unsigned i = 0; i < LASTING_SPACES; i++)
		reap_one();
}

static _Atomic uint64_t published, confirmed;

/* Never enters the kernel of its own accord, so only an invalidation can refresh its TLB. */
static void *watch(void *unused)
{
	while (!stop) {
		uint64_t version = published, seen = shared_pages[0];

		check(seen == 0 || seen >= version, "a replaced page was still visible");
		confirmed = version;
	}
	return NULL;
}

static void shootdown(void)
{
	shared_pages = map_pages(NULL, 1);
	start_threads(1, watch);
	for (uint64_t version = 1; version <= 100; version++) {
		/* The decoy takes the freed frame, which a stale TLB entry would then show as old.
		 */
		map_pages((void *)shared_pages, 1);
		*map_pages(NULL, 1) = 1;
		shared_pages[0] = version + 1;
		published = version + 1;
		while (confirmed != version + 1)
			usleep(100);
	}
	stop_threads(1);
}

static _Atomic int core_of[MAX_THREADS];

static void *report_core(void *number)
{
	for (unsigned core; !stop; core_of[(uintptr_t)number] = (int)core)
		check(syscall(SYS_getcpu, &core, NULL, NULL) == 0, "getcpu");
	return NULL;
}

static void spread(unsigned count)
{
	start_threads(count, report_core);
	for (unsigned cores = 0; __builtin_popcount(cores) != (int)count; usleep(10000)) {
		cores = 0;
		for (unsigned i = 0; i < count; i++)
			cores |= 1U << core_of[i];
	}
	stop_threads(count);
}

int main(int argc, char **argv)
{
	const char *test = argc > 1 ? argv[1] : "";
	unsigned number = argc > 2 ? (unsigned)strtoul(argv[2], NULL, 10) : 0;

	if (strcmp(test, "counters") == 0)
		counters(number);
	else if (strcmp(test, "parked") == 0)
		parked(number);
	else if (strcmp(test, "spaces") == 0)
		spaces();
	else if (strcmp(test, "shootdown") == 0)
		shootdown();
	else if (strcmp(test, "spread") == 0)
		spread(number);
	else if (strcmp(test, "spin") == 0)
		while (!stop)
			continue;
	else
		errx(2, "no test is called '%s'", test);
	printf("%s ok\n", test);
	return 0;
}
