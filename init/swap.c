/* The boot argument swap=auto|off|DEV. */
#include <ebb/swap.h>

#include "drivers/block/block.h"
#include "fs/swap/swap.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "lib/string.h"
#include "lib/text.h"

#define CHOICE_SIZE 32

static bool has_refused;

static void try_device(const char *name)
{
	struct swap_refusal refusal;

	if (swap_on(name, SWAP_DEFAULT_PRIORITY, &refusal)) {
		log_message("swap: cannot use %s: %s", name, refusal.text);
		has_refused = true;
	}
}

static void try_signed_devices(void)
{
	const struct block_device *device;

	for (unsigned i = 0; (device = block_device_at(i)); i++)
		if (swap_is_signed(device->name))
			try_device(device->name);
}

static void report_areas(void)
{
	struct ebb_swap_info info;
	bool any = false;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++) {
		if (ebb_swap_info(memory_manager, area, &info))
			continue;
		log_message("swap: %lu KiB on %s", info.total * (PAGE_SIZE / KIB), info.name);
		if (info.encrypting)
			log_message("swap: %s is encrypted", info.name);
		any = true;
	}
	if (!any && block_device_at(0))
		log_message("no swap: no usable swap area was found%s",
		            has_refused ? "" : "; mkswap makes one");
	else if (!any)
		log_message("no swap: there is no disk");
}

void swap_start(void)
{
	char choice[CHOICE_SIZE];

	text_copy_lower(choice, bootarg("swap") ?: "auto", sizeof(choice));
	if (strcmp(choice, "off") == 0) {
		log_message("no swap: turned off by swap=off");
		return;
	}
	if (block_find(choice)) {
		try_device(choice);
	} else {
		if (strcmp(choice, "auto") != 0)
			log_message("swap=%s: no such device; using swap=auto", bootarg("swap"));
		try_signed_devices();
	}
	report_areas();
}
