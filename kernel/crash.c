/* Each of these must end in a panic. One that returns has found a protection missing. */
#include "kernel/crash.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/layout.h"
#include "hal/aarch64/pmap.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "lib/panic.h"
#include "lib/string.h"

#define RET_INSTRUCTION 0xd65f03c0

static void fail_assertion(void)
{
	ASSERT(bootarg("debug.crash") == NULL);
}

static void write_code(void)
{
	*(volatile uint32_t *)(uintptr_t)fail_assertion = RET_INSTRUCTION;
}

static void write_code_alias(void)
{
	*(volatile uint32_t *)(LINEAR_BASE + virt_to_phys(fail_assertion)) = RET_INSTRUCTION;
}

static void execute_data(void)
{
	static uint32_t code = RET_INSTRUCTION;

	((void (*)(void))(uintptr_t)&code)();
}

static void execute_heap(void)
{
	uint32_t *code = kernel_page_alloc();

	*code = RET_INSTRUCTION;
	((void (*)(void))(uintptr_t)code)();
}

/* NOLINTNEXTLINE(misc-no-recursion): that is the point */
static unsigned descend(unsigned depth)
{
	volatile unsigned kept = depth;

	return depth ? descend(depth - 1) + kept : 0;
}

static void overflow_stack(void)
{
	descend(PAGE_SIZE);
}

/* Reads a program's page without a user copy, which PAN forbids. */
static void read_user(void)
{
	struct pmap *pmap = pmap_create();
	paddr_t frame = virt_to_phys(kernel_page_alloc());

	pmap_operations.enter(pmap, MIB, frame, EBB_READ | EBB_ACCESSED);
	thread_set_pmap(pmap);
	(void)*(volatile char *)MIB;
}

static const struct {
	const char *name;
	void (*commit)(void);
} crashes[] = {
	{"assertion", fail_assertion},
	{"write-code", write_code},
	{"write-code-alias", write_code_alias},
	{"execute-data", execute_data},
	{"execute-heap", execute_heap},
	{"overflow-stack", overflow_stack},
	{"read-user", read_user},
};

void crash_if_asked(void)
{
	const char *name = bootarg("debug.crash");

	for (unsigned i = 0; name && i < ARRAY_SIZE(crashes); i++) {
		if (strcasecmp(name, crashes[i].name) == 0) {
			crashes[i].commit();
			panic("nothing stopped debug.crash=%s", name);
		}
	}
	if (name)
		log_message("boot: debug.crash=%.40s is not a known crash; ignoring it", name);
}
