/* The order in which the kernel starts. */
#include <ebb/stats.h>
#include <libfdt.h>

#include "board/board.h"
#include "drivers/dma/dma.h"
#include "fs/boot_clock.h"
#include "fs/console_file.h"
#include "fs/fs.h"
#include "fs/partition/partition.h"
#include "fs/swap/swap.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/kernel_map.h"
#include "hal/aarch64/pmap.h"
#include "init/entropy.h"
#include "init/handover.h"
#include "kernel/crash.h"
#include "kernel/devicetree.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "kernel/memory.h"
#include "kernel/pmap_check.h"
#include "kernel/psci.h"
#include "kernel/ram.h"
#include "kernel/scheduler.h"
#include "kernel/smp.h"
#include "kernel/timer.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"
#include "posix/proc/process.h"
#include "posix/procfs/procfs.h"
#include "posix/syscall/syscall.h"
#include "shell/shell.h"

#define BOOT_DATA_SIZE (16 * KIB) /* what is mapped of it before its nature is known */

/* boot/entry.S calls this on core 0, with the MMU on and interrupts masked. */
NORETURN void kernel_main(paddr_t boot_data);

/*
 * Finds the device tree, and returns how many bytes at `boot_data` must be kept. There is no
 * console without a tree, so a failure here is silent.
 */
static size_t find_devicetree(paddr_t boot_data)
{
	const void *tree = kernel_map_boot_data(boot_data, BOOT_DATA_SIZE);
	size_t size = fdt_magic(tree) == FDT_MAGIC ? fdt_totalsize(tree) : 0;

	tree = size ? kernel_map_boot_data(boot_data, size) : board_make_devicetree(tree);
	if (!tree || devicetree_init(tree) != 0)
		cpu_halt();
	return size;
}

static void report_machine(void)
{
	struct ebb_stats stats;
	struct pmap_counters pmap;

	ebb_stats(memory_manager, &stats);
	pmap_get_counters(&pmap);
	log_message("memory: %lu frames (%lu MiB) in %lu domain%s; access flags by %s",
	            stats.pages_total, stats.pages_total * PAGE_SIZE / MIB, stats.domains,
	            stats.domains == 1 ? "" : "s", pmap.hardware_flags ? "hardware" : "faults");
	log_message("cpu: %u core%s%s", cpu_count(), cpu_count() == 1 ? "" : "s",
	            cpu_features.pan ? ", PAN on" : "");
	if (cpu_features.repeat_tlbi)
		log_detail("cpu: broadcast TLB invalidations are repeated, against CVE-2025-10263");
}

/* The part of starting that needs to sleep. */
static void start_services(void *boot_data)
{
	thread_use_fp(true); /* for libfdt */
	thread_start_reaper();
	memory_start_threads();
	smp_start();
	report_machine();
	crash_if_asked();
	pmap_check_if_asked();

	board->probe_devices();
	entropy_gather((paddr_t)boot_data);
	process_init();
	syscall_init();
	partition_scan_disks();
	fs_init(phys_to_virt(machine.initrd_start), machine.initrd_size);
	procfs_mount();
	fs_mount_boot();
	handover_reread_arguments();
	fs_mount_root();
	swap_start();
	boot_clock_advance();
	console_file_start();
	shell_start();
}

void kernel_main(paddr_t boot_data)
{
	cpu_init(0);
	clock_init();
	timer_init();
	wait_init();

	size_t tree_size = find_devicetree(boot_data);

	board_identify();
	board->start_console();
	if (machine_discover() != 0)
		panic("the device tree declares no RAM; pass on the one that the firmware made");
	log_message("Ebb on %s", machine.model);
	log_detail("boot: loaded at %#lx, device tree at %#lx", kernel_image_start(), boot_data);
	handover_read_arguments();
	psci_probe();

	memory_ranges_remove(&machine.usable, boot_data, boot_data + tree_size);
	ram_map();
	handover_unpack_initrd();
	dma_reserve_bounce_areas();
	memory_init();

	int error = board->start_interrupts();

	if (error)
		panic("cannot set up interrupts: %s", error_text(error));
	smp_join();

	/* What has run so far becomes core 0's idle thread. */
	thread_start_essential("start", PRIORITY_SYSTEM, start_services, (void *)boot_data);
	scheduler_idle();
}
