/* Reading memory, NUMA nodes, processors and /chosen from the device tree. */
#include "kernel/machine.h"

#include <libfdt.h>

#include "hal/aarch64/layout.h"
#include "kernel/devicetree.h"
#include "lib/errno.h"
#include "lib/string.h"

struct machine machine;

/* The tree's NUMA node for each domain. Its numbers may have gaps, and nodes without memory. */
static uint64_t node_of_domain[MAX_DOMAINS];

/* Inserts a range in address order. One that is empty, or one too many, is left out. */
static void insert(struct memory_ranges *ranges, struct memory_range range)
{
	unsigned i = ranges->count;

	if (range.start >= range.end || ranges->count == MAX_MEMORY_RANGES)
		return;
	for (; i > 0 && ranges->range[i - 1].start > range.start; i--)
		ranges->range[i] = ranges->range[i - 1];
	ranges->range[i] = range;
	ranges->count++;
}

void memory_ranges_remove(struct memory_ranges *ranges, paddr_t start, paddr_t end)
{
	struct memory_ranges rest = {.count = 0};

	if (start >= end)
		return;
	start = ALIGN_DOWN(start, PAGE_SIZE);
	end = ALIGN_UP(MIN(end, LINEAR_SIZE), PAGE_SIZE);
	for (unsigned i = 0; i < ranges->count; i++) {
		struct memory_range below = ranges->range[i], above = below;

		below.end = MIN(below.end, start);
		above.start = MAX(above.start, end);
		insert(&rest, below);
		insert(&rest, above);
	}
	*ranges = rest;
}

bool memory_ranges_contain(const struct memory_ranges *ranges, paddr_t start, paddr_t end)
{
	for (unsigned i = 0; i < ranges->count; i++)
		if (start >= ranges->range[i].start && start < ranges->range[i].end)
			start = ranges->range[i].end;
	return start >= end;
}

/* The domain of a tree node. A NUMA node that is new gets its own if `add` says so. */
static unsigned domain_of(int node, bool add)
{
	uint64_t numa_node = devicetree_number(node, "numa-node-id", 0);

	for (unsigned domain = 0; domain < machine.domain_count; domain++)
		if (node_of_domain[domain] == numa_node)
			return domain;
	if (!add || machine.domain_count == MAX_DOMAINS)
		return numa_node % machine.domain_count;
	node_of_domain[machine.domain_count] = numa_node;
	return machine.domain_count++;
}

static bool has_type(int node, const char *wanted)
{
	const char *type = devicetree_string(node, "device_type");

	return type && strcmp(type, wanted) == 0;
}

static void add_memory_node(int node)
{
	paddr_t start;
	uint64_t size;

	for (unsigned i = 0; devicetree_reg(node, i, &start, &size) == 0; i++) {
		if (start >= LINEAR_SIZE || size < PAGE_SIZE)
			continue;

		struct memory_range range = {
			.start = ALIGN_UP(start, PAGE_SIZE),
			.end = ALIGN_DOWN(start + MIN(size, LINEAR_SIZE - start), PAGE_SIZE),
			.domain = domain_of(node, true),
		};

		/* A range that is declared twice must not be handed out twice. */
		memory_ranges_remove(&machine.ram, range.start, range.end);
		insert(&machine.ram, range);
	}
}

/* Makes the domains' numbers follow the nodes', whatever the order of the tree. */
static void discover_memory(void)
{
	for (uint64_t pass = 0; pass <= MAX_DOMAINS; pass++) {
		for (int node = fdt_first_subnode(devicetree(), 0); node >= 0;
		     node = fdt_next_subnode(devicetree(), node)) {
			uint64_t numa_node = devicetree_number(node, "numa-node-id", 0);

			if (MIN(numa_node, MAX_DOMAINS) == pass && has_type(node, "memory") &&
			    devicetree_is_enabled(node))
				add_memory_node(node);
		}
	}
}

/* A child of /reserved-memory without "reg", such as Linux's CMA pool, reserves nothing. */
static void reserve_node(int node)
{
	paddr_t start;
	uint64_t size;

	for (unsigned i = 0; devicetree_reg(node, i, &start, &size) == 0; i++) {
		memory_ranges_remove(&machine.usable, start, start + size);
		if (devicetree_has(node, "no-map"))
			memory_ranges_remove(&machine.ram, start, start + size);
	}
}

static void discover_reservations(void)
{
	int parent = devicetree_find_path("/reserved-memory");
	uint64_t start, size;

	for (int i = 0; i < fdt_num_mem_rsv(devicetree()); i++)
		if (fdt_get_mem_rsv(devicetree(), i, &start, &size) == 0)
			memory_ranges_remove(&machine.usable, start, start + size);
	if (parent < 0)
		return;
	for (int node = fdt_first_subnode(devicetree(), parent); node >= 0;
	     node = fdt_next_subnode(devicetree(), node))
		if (devicetree_is_enabled(node))
			reserve_node(node);
}

static void discover_chosen(void)
{
	int chosen = devicetree_find_path("/chosen");
	paddr_t start = devicetree_number(chosen, "linux,initrd-start", 0);
	paddr_t end = devicetree_number(chosen, "linux,initrd-end", 0);
	int length;

	if (start < end && memory_ranges_contain(&machine.ram, start, end)) {
		machine.initrd_start = start;
		machine.initrd_size = end - start;
		memory_ranges_remove(&machine.usable, start, end);
	}
	machine.bootargs = fdt_getprop(devicetree(), chosen, "bootargs", &length);
	machine.bootargs_length = machine.bootargs ? (size_t)length : 0;
}

void machine_replace_initrd(paddr_t start, size_t size)
{
	/* The pages at its ends may hold other things too. */
	paddr_t old_start = ALIGN_UP(machine.initrd_start, PAGE_SIZE);
	paddr_t old_end = ALIGN_DOWN(machine.initrd_start + machine.initrd_size, PAGE_SIZE);

	memory_ranges_remove(&machine.usable, start, start + size);
	for (unsigned i = 0; i < machine.ram.count; i++) {
		struct memory_range freed = machine.ram.range[i];

		freed.start = MAX(freed.start, old_start);
		freed.end = MIN(freed.end, old_end);
		insert(&machine.usable, freed);
	}
	machine.initrd_start = start;
	machine.initrd_size = size;
}

static enum cpu_start_method start_method(int node)
{
	const char *method = devicetree_string(node, "enable-method");

	if (method && strcmp(method, "psci") == 0)
		return CPU_START_PSCI;
	return devicetree_has(node, "cpu-release-addr") ? CPU_START_SPIN_TABLE : CPU_START_NONE;
}

static void discover_cpus(void)
{
	int parent = devicetree_find_path("/cpus");

	if (parent < 0)
		return;
	for (int node = fdt_first_subnode(devicetree(), parent);
	     node >= 0 && machine.cpu_count < MAX_CPUS; node = fdt_next_subnode(devicetree(), node))
		if (has_type(node, "cpu"))
			machine.cpu[machine.cpu_count++] = (struct machine_cpu){
				.affinity = devicetree_number(node, "reg", 0),
				.method = start_method(node),
				.release_address = devicetree_number(node, "cpu-release-addr", 0),
				.domain = domain_of(node, false),
			};
}

int machine_discover(void)
{
	const char *model = devicetree_string(0, "model");

	machine = (struct machine){.model = model ? model : "an unnamed board"};
	discover_memory();
	if (machine.ram.count == 0)
		return -ENOMEM;
	machine.usable = machine.ram;
	discover_reservations();
	discover_chosen();
	discover_cpus();
	return 0;
}
