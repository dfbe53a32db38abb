/*
 * A device tree for a Pi 3 that was given none. QEMU's raspi3b then passes ATAGs, the list that
 * ARM loaders used before device trees: it tells of memory, initrd and arguments, and the rest of
 * the board is always the same.
 */
#include <libfdt.h>

#include "board/rpi/common.h"
#include "kernel/log.h"
#include "lib/errno.h"
#include "lib/string.h"

#define ATAG_CORE    0x54410001
#define ATAG_MEM     0x54410002
#define ATAG_CMDLINE 0x54410009
#define ATAG_INITRD2 0x54420005

#define ATAG_HEADER_WORDS 2
#define ATAGS_WORDS_LIMIT (16 * KIB / sizeof(uint32_t))

#define SPIN_TABLE 0xd8

struct atag {
	uint32_t words; /* this header included; 0 ends the list */
	uint32_t kind;
	uint32_t value[];
};

static const struct device {
	const char *name;
	const char *compatible;
	uint32_t address, size;
	uint32_t irq_bank, irq_bit; /* bank 0 for none */
} devices[] = {
	{"dma@7e007000", "brcm,bcm2835-dma", 0x7e007000, 0xf00, 0, 0},
	{"interrupt-controller@7e00b200", "brcm,bcm2836-armctrl-ic", 0x7e00b200, 0x200, 0, 0},
	{"mailbox@7e00b880", "brcm,bcm2835-mbox", 0x7e00b880, 0x40, 0, 0},
	{"watchdog@7e100000", "brcm,bcm2835-pm-wdt", 0x7e100000, 0x28, 0, 0},
	{"rng@7e104000", "brcm,bcm2835-rng", 0x7e104000, 0x10, 0, 0},
	{"gpio@7e200000", "brcm,bcm2835-gpio", 0x7e200000, 0xb4, 0, 0},
	{"serial@7e201000", "arm,pl011", 0x7e201000, 0x200, 2, 25},
	{"mmc@7e300000", "brcm,bcm2835-sdhci", 0x7e300000, 0x100, 2, 30},
	{"interrupt-controller@40000000", "brcm,bcm2836-l1-intc", 0x40000000, 0x100, 0, 0},
};

/* Bus address, physical address and size: of the peripherals, and of the local controller. */
static const uint32_t ranges[] = {0x7e000000, 0x3f000000, 0x1000000,
                                  0x40000000, 0x40000000, 0x1000};

static const char *const cpu_names[] = {"cpu@0", "cpu@1", "cpu@2", "cpu@3"};

/* The first tag of a kind that has at least `values` words of its own, or NULL. */
static const struct atag *find_atag(const uint32_t *list, uint32_t kind, unsigned values)
{
	size_t position = 0;

	while (position + ATAG_HEADER_WORDS <= ATAGS_WORDS_LIMIT) {
		const struct atag *tag = (const struct atag *)&list[position];

		if (tag->words < ATAG_HEADER_WORDS || tag->words > ATAGS_WORDS_LIMIT - position)
			break;
		if (tag->kind == kind && tag->words >= ATAG_HEADER_WORDS + values)
			return tag;
		position += tag->words;
	}
	return NULL;
}

/* Like libfdt's own, these functions return 0 unless the tree is full. */
static int add_pair(void *tree, const char *name, uint32_t first, uint32_t second)
{
	return fdt_property_u64(tree, name, (uint64_t)first << 32 | second);
}

static int begin_bus(void *tree, const char *name, unsigned size_cells)
{
	return fdt_begin_node(tree, name) || fdt_property_u32(tree, "#address-cells", 1) ||
	       fdt_property_u32(tree, "#size-cells", size_cells);
}

static int add_memory(void *tree, const struct atag *memory)
{
	uint32_t size = memory->value[0];
	uint32_t start = memory->value[1];

	return fdt_begin_node(tree, "memory@0") ||
	       fdt_property_string(tree, "device_type", "memory") ||
	       add_pair(tree, "reg", start, size) || fdt_end_node(tree);
}

/* Text that ends well before its tag does has run into QEMU's code for the waiting cores. */
static int add_bootargs(void *tree, const struct atag *cmdline)
{
	const char *text = (const char *)cmdline->value;
	size_t room = (cmdline->words - ATAG_HEADER_WORDS) * sizeof(uint32_t);
	size_t length = strnlen(text, room);

	if (length + 2 * sizeof(uint32_t) < room) {
		while (length > 0 && text[length - 1] != ' ')
			length--;
		log_message("boot: the arguments beyond %zu bytes are lost; give QEMU a -dtb",
		            length);
	}
	return fdt_property(tree, "bootargs", text, (int)length);
}

static int add_initrd(void *tree, const struct atag *initrd)
{
	uint32_t start = initrd->value[0];
	uint32_t size = initrd->value[1];

	return fdt_property_u32(tree, "linux,initrd-start", start) ||
	       fdt_property_u32(tree, "linux,initrd-end", start + size);
}

static int add_chosen(void *tree, const uint32_t *list)
{
	const struct atag *cmdline = find_atag(list, ATAG_CMDLINE, 1);
	const struct atag *initrd = find_atag(list, ATAG_INITRD2, 2);

	return fdt_begin_node(tree, "chosen") || (cmdline && add_bootargs(tree, cmdline)) ||
	       (initrd && add_initrd(tree, initrd)) || fdt_end_node(tree);
}

static int add_cpu(void *tree, unsigned core)
{
	return fdt_begin_node(tree, cpu_names[core]) ||
	       fdt_property_string(tree, "device_type", "cpu") ||
	       fdt_property_u32(tree, "reg", core) ||
	       fdt_property_string(tree, "enable-method", "spin-table") ||
	       fdt_property_u64(tree, "cpu-release-addr", SPIN_TABLE + core * sizeof(uint64_t)) ||
	       fdt_end_node(tree);
}

static int add_cpus(void *tree)
{
	int failed = begin_bus(tree, "cpus", 0);

	for (unsigned core = 0; core < ARRAY_SIZE(cpu_names) && !failed; core++)
		failed = add_cpu(tree, core);
	return failed || fdt_end_node(tree);
}

static int add_device(void *tree, const struct device *device)
{
	return fdt_begin_node(tree, device->name) ||
	       fdt_property_string(tree, "compatible", device->compatible) ||
	       add_pair(tree, "reg", device->address, device->size) ||
	       (device->irq_bank &&
	        add_pair(tree, "interrupts", device->irq_bank, device->irq_bit)) ||
	       fdt_end_node(tree);
}

static int add_ranges(void *tree)
{
	fdt32_t cells[ARRAY_SIZE(ranges)];

	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		cells[i] = cpu_to_fdt32(ranges[i]);
	return fdt_property(tree, "ranges", cells, sizeof(cells));
}

static int add_devices(void *tree)
{
	int failed = begin_bus(tree, "soc", 1) || add_ranges(tree);

	for (size_t i = 0; i < ARRAY_SIZE(devices) && !failed; i++)
		failed = add_device(tree, &devices[i]);
	return failed || fdt_end_node(tree);
}

/* The other cores wait in the first page. */
static int begin_tree(void *tree, size_t size)
{
	return fdt_create(tree, (int)size) || fdt_add_reservemap_entry(tree, 0, PAGE_SIZE) ||
	       fdt_finish_reservemap(tree) || begin_bus(tree, "", 1) ||
	       fdt_property_string(tree, "compatible", "brcm,bcm2837") ||
	       fdt_property_string(tree, "model", "Raspberry Pi 3");
}

int rpi3_devicetree_from_atags(const void *atags, void *tree, size_t size)
{
	const struct atag *first = atags;
	const struct atag *memory = find_atag(atags, ATAG_MEM, 2);

	if (first->kind != ATAG_CORE || !memory)
		return -ENODEV;
	if (begin_tree(tree, size) || add_memory(tree, memory) || add_chosen(tree, atags) ||
	    add_cpus(tree) || add_devices(tree) || fdt_end_node(tree) || fdt_finish(tree))
		return -ENOSPC;
	return 0;
}
