/* What a program is told of the processor, and the modes in which it runs. */
#include "user/tests/linux/semantics.h"

#include <sys/auxv.h>

#define TAG         (0xa5UL << 56)
#define PSTATE_SSBS (1UL << 12)

static void a_tagged_pointer_reaches_its_page(void)
{
	char *memory = map_pages(2, MAP_PRIVATE);
	char *tagged = (char *)((uintptr_t)memory | TAG);

	fill(tagged, 2, 1);
	page_out(memory, 2);
	CHECK(is_filled(tagged, 2, 1) && is_filled(memory, 2, 1));
	CHECK_FAILS(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, tagged), EFAULT);

	CHECK(munmap(memory, PAGE) == 0);
	faults(tagged, PROT_READ, SIGSEGV, SEGV_MAPERR);
	CHECK(last_fault.si_code == SEGV_MAPERR && last_fault.si_addr == memory);
}

static void print_store_bypass(int signal, siginfo_t *info, void *context)
{
	const ucontext_t *interrupted = context;

	(void)signal;
	(void)info;
	dprintf(STDOUT_FILENO, "ssbs %d\n", (interrupted->uc_mcontext.pstate & PSTATE_SSBS) != 0);
}

int main(void)
{
	dprintf(STDOUT_FILENO, "hwcap %#lx\n", getauxval(AT_HWCAP));
	catch_signal(SIGUSR1, print_store_bypass, 0);
	raise(SIGUSR1);
	raise(SIGUSR1); /* after the return from a handler */
	RUN(a_tagged_pointer_reaches_its_page);
	return failures != 0;
}
