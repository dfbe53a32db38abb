/* The test's loads and stores are user copies, which have a program's permissions and flags. */
#include "kernel/pmap_check.h"

#include <ebb/conformance.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/pmap.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "lib/panic.h"

static int refuse_fault(struct trap_frame *frame, uaddr_t address, enum user_access access)
{
	return -EFAULT;
}

static bool load(void *context, ebb_vaddr_t vaddr, uint32_t *value)
{
	return copy_from_user(value, vaddr, sizeof(*value)) == 0;
}

static bool store(void *context, ebb_vaddr_t vaddr, uint32_t value)
{
	return copy_to_user(vaddr, &value, sizeof(value)) == 0;
}

static void report(void *context, const char *rule)
{
	log_message("pmap: broken: %s", rule);
}

void pmap_check_if_asked(void)
{
	static const struct user_hooks hooks = {.page_fault = refuse_fault};

	if (!bootarg("debug.pmap"))
		return;

	struct ebb_pmap_probe probe = {
		.ops = &pmap_operations,
		.pmap = pmap_create(),
		.start = MIB,
		.end = USER_ADDRESS_LIMIT,
		.load = load,
		.store = store,
		.report = report,
	};

	ASSERT(probe.pmap);
	user_set_hooks(&hooks);
	thread_set_pmap(probe.pmap);
	log_message("pmap: conformance test %s",
	            ebb_pmap_range_conformance(memory_manager, &probe, &pmap_range_operations)
	                    ? "failed"
	                    : "passed");
	thread_set_pmap(NULL);
	pmap_destroy(probe.pmap);
}
