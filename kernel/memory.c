/* The kernel's instance of mm/: its settings, its threads, and allocation from it. */
#include "kernel/memory.h"

#include <ebb/ebb.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/lane_codec.h"
#include "hal/aarch64/pmap.h"
#include "kernel/bootargs.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "kernel/port.h"
#include "kernel/ram.h"
#include "kernel/thread.h"
#include "kernel/tunable.h"
#include "lib/format.h"
#include "lib/panic.h"
#include "lib/string.h"

struct ebb *memory_manager;

static unsigned domain_count;

static bool wants_hardware_flags(void)
{
	const char *mode = bootarg("vm.af");

	if (!mode || strcasecmp(mode, "auto") == 0)
		return cpu_features.hardware_flags;
	if (strcasecmp(mode, "sw") == 0)
		return false;
	if (strcasecmp(mode, "hw") != 0)
		log_message("boot: vm.af=%.40s is not one of auto, hw, sw; using auto", mode);
	else if (!cpu_features.hardware_flags)
		log_message("boot: vm.af=hw needs a CPU with FEAT_HAFDBS; using sw");
	return cpu_features.hardware_flags;
}

static void report_bad_value(const struct ebb_tunable *tunable, const char *value)
{
	char choices[80] = "";

	if (!tunable->choices) {
		log_message("boot: %s=%.40s is not a number from %u to %u; using %u", tunable->name,
		            value, tunable->min, tunable->max, tunable->initial);
		return;
	}
	for (uint32_t i = 0; i <= tunable->max; i++) {
		size_t used = strlen(choices);

		snprintf(choices + used, sizeof(choices) - used, "%s%s", i ? ", " : "",
		         tunable->choices[i]);
	}
	log_message("boot: %s=%.40s is not one of %s; using %s", tunable->name, value, choices,
	            tunable->choices[tunable->initial]);
}

void memory_apply_tunables(void)
{
	const struct ebb_tunable *tunable;

	for (unsigned i = 0; (tunable = ebb_tunable_at(i)); i++) {
		const char *value = bootarg(tunable->name);

		if (value && tunable_set(memory_manager, tunable->name, value) != 0)
			report_bad_value(tunable, value);
	}
}

/* Cores are numbered as they start: this one, then the others in the device tree's order. */
static void describe_cpus(struct ebb_config *config)
{
	config->cpus = 1;
	for (unsigned i = 0; i < machine.cpu_count; i++) {
		unsigned id = machine.cpu[i].affinity == cpu_affinity(0) ? 0 : config->cpus++;

		config->cpu_domain[id] = (uint8_t)(machine.cpu[i].domain % config->domains);
	}
}

void memory_init(void)
{
	static struct ebb_config config = {.pmap = &pmap_operations};
	void *instance = ram_divide(&config);

	config.os = port_operations();
	describe_cpus(&config);
	domain_count = config.domains;
	memory_manager = ebb_create(&config, instance);
	if (!memory_manager)
		panic("the memory manager refused its configuration: %s",
		      ebb_create_problem(&config, instance));
	lane_codec_init();
	if (ebb_use_pool(memory_manager, &codec_fast, &codec_dense) != 0 ||
	    ebb_use_vector_codec(memory_manager, &codec_vector) != 0)
		panic("the memory manager refused its codecs");
	ebb_use_encryption(memory_manager);
	ebb_use_trim(memory_manager);
	ebb_use_compaction(memory_manager);
	memory_apply_tunables();
	pmap_init(&(struct pmap_setup){
		.memory = memory_manager,
		.hardware_flags = wants_hardware_flags(),
		.send_ipi = irq_send_ipi,
	});
}

static void run_page_daemon(void *domain)
{
	ebb_daemon_run(memory_manager, (unsigned)(uintptr_t)domain);
}

static void run_laundry(void *domain)
{
	ebb_laundry_run(memory_manager, (unsigned)(uintptr_t)domain);
}

void memory_start_threads(void)
{
	char name[THREAD_NAME_SIZE];

	for (uintptr_t domain = 0; domain < domain_count; domain++) {
		snprintf(name, sizeof(name), "pagedaemon%lu", domain);
		thread_start_essential(name, PRIORITY_SYSTEM, run_page_daemon, (void *)domain);
		snprintf(name, sizeof(name), "laundry%lu", domain);
		thread_start_essential(name, PRIORITY_SYSTEM, run_laundry, (void *)domain);
	}
}

void *kmalloc(size_t size)
{
	return size <= KMALLOC_MAX ? ebb_alloc(memory_manager, MAX(size, 1), EBB_WAIT | EBB_ZERO)
	                           : NULL;
}

void kfree(void *block)
{
	ebb_free(memory_manager, block);
}

void *kernel_page_alloc(void)
{
	struct ebb_frame frame;

	return ebb_frame_alloc(memory_manager, EBB_WAIT | EBB_ZERO, &frame) == 0 ? frame.data
	                                                                         : NULL;
}

void kernel_page_free(void *page)
{
	ebb_frame_free(memory_manager, virt_to_phys(page));
}
