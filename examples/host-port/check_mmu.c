/* Runs libebb's conformance test on the pmap in mmu.c. */
#include <ebb/conformance.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

#include "port.h"

static sigjmp_buf refused;

static void handle_fault(int signal_number, siginfo_t *info, void *registers)
{
	if (mmu_handle_fault((ebb_vaddr_t)info->si_addr))
		siglongjmp(refused, 1);
}

static bool load(void *context, ebb_vaddr_t vaddr, uint32_t *value)
{
	if (sigsetjmp(refused, true))
		return false;
	*value = *(volatile uint32_t *)vaddr;
	return true;
}

static bool store(void *context, ebb_vaddr_t vaddr, uint32_t value)
{
	if (sigsetjmp(refused, true))
		return false;
	*(volatile uint32_t *)vaddr = value;
	return true;
}

static void report(void *context, const char *rule)
{
	printf("broken: %s\n", rule);
}

int main(void)
{
	struct sigaction action = {.sa_sigaction = handle_fault, .sa_flags = SA_SIGINFO};
	struct ebb *mm = port_create();
	struct ebb_pmap_probe probe = {
		.ops = &pmap_ops,
		.start = (ebb_vaddr_t)window,
		.end = (ebb_vaddr_t)window + WINDOW_BYTES,
		.load = load,
		.store = store,
		.report = report,
	};

	sigaction(SIGSEGV, &action, NULL);
	if (ebb_pmap_conformance(mm, &probe))
		return 1;
	puts("the pmap conforms");
	return 0;
}
