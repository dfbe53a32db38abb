/* Runs libebb's conformance test on the pmap in mmu.c. */
#include <ebb/conformance.h>
#include <setjmp.h>
#include <stdio.h>

#include "port.h"

static jmp_buf refused;

void handle_fault(ebb_vaddr_t vaddr, unsigned access)
{
	longjmp(refused, 1);
}

static bool load(void *context, ebb_vaddr_t vaddr, uint32_t *value)
{
	if (setjmp(refused))
		return false;
	*value = *(volatile uint32_t *)vaddr;
	return true;
}

static bool store(void *context, ebb_vaddr_t vaddr, uint32_t value)
{
	if (setjmp(refused))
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
	struct ebb_pmap_probe probe = {&pmap_ops, NULL,  WINDOW_START, WINDOW_END,
	                               load,      store, report};

	port_init();
	if (ebb_pmap_conformance(instance, &probe))
		return 1;
	puts("the pmap conforms");
	return 0;
}
