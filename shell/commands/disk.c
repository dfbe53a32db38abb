/* lsblk, swapinfo, swapon, swapoff and mkswap. */
#include <ebb/swap.h>

#include "drivers/block/block.h"
#include "fs/path.h"
#include "fs/swap/swap.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/line/completion.h"
#include "shell/output.h"
#include "shell/pool_figures.h"

static int lsblk(const struct words *words)
{
	const struct block_device *device;

	if (!block_device_at(0)) {
		console_printf("no disks\n");
		return STATUS_OK;
	}

	console_printf("%-12s %10s %-4s %-4s %-14s %s\n", "NAME", "SIZE", "TYPE", "MODE", "DRIVER",
	               "USE");
	for (unsigned i = 0; (device = block_device_at(i)); i++)
		console_printf("%-12s %10s %-4s %-4s %-14s %s\n", device->name,
		               bytes_text(device->sectors * BLOCK_SECTOR_SIZE).text,
		               device->partition ? "part" : "disk", device->read_only ? "ro" : "rw",
		               device->driver_name, device->holder ? device->holder : "-");
	return STATUS_OK;
}

static void print_area(const struct ebb_swap_info *area)
{
	console_printf("%-10s %10s %10s %8d %10s %10s %6lu %7u%s\n", area->name,
	               pages_text(area->total).text, pages_text(area->used).text, area->priority,
	               pages_text(area->pages_read).text, pages_text(area->pages_written).text,
	               area->errors, area->retired, area->draining ? " (turning off)" : "");
}

static int swapinfo(const struct words *words)
{
	struct ebb_swap_info area;
	struct ebb_stats stats;
	unsigned areas = 0;

	ebb_stats(memory_manager, &stats);
	if (stats.pool_stores)
		pool_figures_print(&stats);
	for (unsigned number = 0; number < EBB_MAX_AREAS; number++) {
		if (ebb_swap_info(memory_manager, number, &area))
			continue;
		if (areas++ == 0)
			console_printf("%-10s %10s %10s %8s %10s %10s %6s %7s\n", "DEVICE", "SIZE",
			               "USED", "PRIORITY", "READ", "WRITTEN", "ERRORS", "RETIRED");
		print_area(&area);
	}
	if (areas == 0)
		console_printf("no swap; see lsblk and help swapon\n");
	return STATUS_OK;
}

/* To whoever has made a swap file, as one may under Linux, "no such device" would say little. */
static int refuse(const struct words *words, const char *name, const char *cause)
{
	struct vnode *vnode;

	if (!block_find(name) && path_lookup(NULL, name, 0, &vnode) == 0) {
		if (vnode_type(vnode) == VNODE_FILE)
			cause = "it is a file, and Ebb swaps only to disks and partitions (lsblk "
				"lists them)";
		vnode_release(vnode);
	}
	return command_fail(words, "%s: %s", name, cause);
}

static int swapon(const struct words *words)
{
	struct swap_refusal refusal;
	int priority = SWAP_DEFAULT_PRIORITY;
	const char *name = NULL;

	for (int i = 1; i < words->count; i++) {
		if (argument_is(words, i, "-p") && i + 1 < words->count) {
			if (!argument_number(words, ++i, "PRIORITY", INT16_MIN, INT16_MAX,
			                     &priority))
				return STATUS_USAGE;
		} else if (!name && words->word[i][0] != '-') {
			name = words->word[i];
		} else {
			return STATUS_USAGE;
		}
	}

	if (!name)
		return STATUS_USAGE;
	if (swap_on(name, priority, &refusal))
		return refuse(words, name, refusal.text);
	return STATUS_OK;
}

static int swapoff(const struct words *words)
{
	struct swap_refusal refusal;

	if (words->count != 2)
		return STATUS_USAGE;
	if (swap_off(words->word[1], &refusal))
		return command_fail(words, "%s: %s", words->word[1], refusal.text);
	return STATUS_OK;
}

static int mkswap(const struct words *words)
{
	struct swap_refusal refusal;
	const char *name = NULL;
	bool force = false;

	for (int i = 1; i < words->count; i++) {
		if (argument_is(words, i, "-f") || argument_is(words, i, "--force"))
			force = true;
		else if (!name && words->word[i][0] != '-')
			name = words->word[i];
		else
			return STATUS_USAGE;
	}

	if (!name)
		return STATUS_USAGE;
	if (swap_format(name, force, &refusal))
		return refuse(words, name, refusal.text);
	console_printf("%s is now a swap area; swapon starts to use it\n", name);
	return STATUS_OK;
}

static void complete_device(struct completion *completion)
{
	for (unsigned i = 0; block_device_at(i); i++)
		completion_offer(completion, block_device_at(i)->name, ' ');
}

const struct command disk_commands[] = {
	{
		.name = "lsblk",
		.summary = "list disks and partitions",
		.example = "lsblk",
		.run = lsblk,
	},
	{
		.name = "swapinfo",
		.summary = "list swap areas, with their use and traffic",
		.details = "RETIRED counts the slots that were given up after a failed write.",
		.example = "swapinfo",
		.run = swapinfo,
	},
	{
		.name = "swapon",
		.arguments = "[-p PRIORITY] DEVICE",
		.summary = "start swapping to a disk or partition",
		.details =
			"It needs the signature that mkswap writes. Higher priorities fill first,\n"
			"and equal ones are striped; the default is 0.",
		.example = "swapon -p 5 vda",
		.run = swapon,
		.complete = complete_device,
		.may_wait = true,
	},
	{
		.name = "swapoff",
		.arguments = "DEVICE",
		.summary = "bring a device's pages back and stop swapping to it",
		.details = "After Ctrl-C or a failure the area stays in use and nothing is lost.",
		.example = "swapoff vda",
		.run = swapoff,
		.complete = complete_device,
		.may_wait = true,
	},
	{
		.name = "mkswap",
		.arguments = "[-f] DEVICE",
		.summary = "make a disk or partition a swap area",
		.details =
			"It refuses a device that holds anything, unless -f is given, and always\n"
			"one that is in use.",
		.example = "mkswap vdb",
		.run = mkswap,
		.complete = complete_device,
		.may_wait = true,
	},
	{0},
};
