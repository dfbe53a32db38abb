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

static bool load(void *context, ebb_vaddr_t vaddr, uint32_t *value)
{
	return copy_from_user(value, vaddr, sizeof(*value)) == 0;
}

static bool store(void *context, ebb_vaddr_t vaddr, uint32_t value)
{
	return copy_to_user(vaddr, &value, sizeof(value)) == 0;
}

unsigned pmap_check(void (*report)(void *context, const char *rule), void *context)
{
	struct ebb_pmap_probe probe = {
		.ops = &pmap_operations,
		.pmap = pmap_create(),
		.start = MIB,
		.end = USER_ADDRESS_LIMIT,
		.load = load,
		.store = store,
		.report = report,
		.context = context,
	};

	if (!probe.pmap) {
		report(context, "there is memory for a pmap");
		return 1;
	}
	thread_set_pmap(probe.pmap);

	unsigned broken = ebb_pmap_conformance(memory_manager, &probe);

	thread_set_pmap(NULL);
	pmap_destroy(probe.pmap);
	return broken;
}

static void log_rule(void *context, const char *rule)
{
	log_message("pmap: broken: %s", rule);
}

void pmap_check_if_asked(void)
{
	if (bootarg("debug.pmap"))
		log_message("pmap: conformance test %s",
		            pmap_check(log_rule, NULL) ? "failed" : "passed");
}
