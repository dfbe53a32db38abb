/*
 * The checks of `selftest` that only a program can make. It runs at EL0 and needs no C library.
 *
 *     probe mmu|code
 *
 * An emulator has no caches, and few TLBs, so these fail only on real cores. Each check first has
 * every core load what is then to go stale.
 */
#include <stdbool.h>
#include <stdint.h>

#include "shell/demo/system_call.h"
#include "shell/probe/status.h"

#define PAGE_BYTES 4096
#define ROUNDS     16
#define MOST_CORES 64

#define SIGSEGV     11
#define SIGCHLD     17
#define SIGNAL_MASK 0x7f

#define MOV_W0(number) (0x52800000u | (number) << 5)
#define RET            0xd65f03c0u

typedef volatile uint32_t *page_t;

static void expect(bool holds, enum probe_status otherwise)
{
	if (!holds)
		finish(otherwise);
}

static long call(long number, long first, long second, long third, long fourth)
{
	long result = system_call(number, first, second, third, fourth);

	expect(result >= 0, PROBE_CALL_FAILED);
	return result;
}

/* A fresh page, in place of `old` unless that is 0. */
static page_t map(page_t old)
{
	return (page_t)call(SYS_MMAP, (long)old, PAGE_BYTES, PROT_READ | PROT_WRITE,
	                    MAP_PRIVATE_ANONYMOUS | (old ? MAP_FIXED : 0));
}

static void protect(page_t page, long access)
{
	call(SYS_MPROTECT, (long)page, PAGE_BYTES, access, 0);
}

/* Returns false if there is no such core. */
static bool move_to(unsigned core)
{
	uint64_t set = (uint64_t)1 << core % MOST_CORES;

	return core < MOST_CORES &&
	       system_call(SYS_SCHED_SETAFFINITY, 0, sizeof(set), (long)&set, 0) == 0;
}

static uint32_t load(page_t page)
{
	return *page;
}

static uint32_t store(page_t page)
{
	return *page = 0;
}

static uint32_t execute(page_t page)
{
	return ((uint32_t(*)(void))page)();
}

static void expect_on_each_core(uint32_t (*use)(page_t page), page_t page, uint32_t value,
                                enum probe_status otherwise)
{
	for (unsigned core = 0; move_to(core); core++)
		expect(use(page) == value, otherwise);
}

/* Returns the signal that ends a child which does that, or 0. */
static int signal_for(uint32_t (*use)(page_t page), page_t page)
{
	long child = call(SYS_CLONE, SIGCHLD, 0, 0, 0);
	int status = 0;

	if (child == 0) {
		use(page);
		finish(PROBE_PASSED);
	}
	call(SYS_WAIT4, child, (long)&status, 0, 0);
	return status & SIGNAL_MASK;
}

static void check_permissions(void)
{
	page_t page = map(0);

	*page = RET;
	expect(signal_for(store, page) == 0 && *page == RET, PROBE_FORK_LEAKED);
	expect(signal_for(execute, page) == SIGSEGV, PROBE_NOT_FORBIDDEN);
	protect(page, PROT_READ);
	expect(signal_for(store, page) == SIGSEGV, PROBE_NOT_FORBIDDEN);
	protect(page, 0);
	expect(signal_for(load, page) == SIGSEGV, PROBE_NOT_FORBIDDEN);
}

/* The second page is there to take the frame that the first has just given up. */
static void check_shootdown(void)
{
	page_t page = 0;

	for (uint32_t round = 1; round <= ROUNDS; round++) {
		page = map(page);
		*map(0) = 0;
		*page = round;
		expect_on_each_core(load, page, round, PROBE_STALE_TRANSLATION);
	}
}

static void write_function(page_t page, uint32_t result)
{
	page[0] = MOV_W0(result);
	page[1] = RET;
}

/* The kernel must make a page's first code visible. A program that changes it does so itself. */
static void check_code(void)
{
	page_t page = 0;

	for (uint32_t round = 1; round <= ROUNDS; round++) {
		page = map(page);
		write_function(page, round);
		protect(page, PROT_READ | PROT_WRITE | PROT_EXEC);
		expect_on_each_core(execute, page, round, PROBE_STALE_NEW_CODE);

		write_function(page, ROUNDS + round);
		__asm__ volatile("dc cvau, %0; dsb ish; ic ivau, %0; dsb ish; isb" ::"r"(page)
		                 : "memory");
		expect_on_each_core(execute, page, ROUNDS + round, PROBE_STALE_CHANGED_CODE);
	}
}

/* `stack` is the stack pointer at entry: the argument count, and then the arguments. */
_Noreturn void probe_main(const char *const *stack)
{
	expect((uintptr_t)stack[0] == 2 && move_to(0), PROBE_CALL_FAILED);
	if (stack[2][0] == 'c') {
		check_code();
	} else {
		check_permissions();
		check_shootdown();
	}
	finish(PROBE_PASSED);
}

__asm__(".global _start\n"
        "_start: mov x0, sp\n"
        "        b probe_main\n");
