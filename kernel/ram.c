/* Mapping RAM and sharing it out. */
#include "kernel/ram.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/kernel_map.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "lib/panic.h"
#include "lib/size.h"
#include "lib/text.h"

/* The kernel's own threads take about half of this, and a small program the rest. */
#define MIN_FRAMES 192UL

_Static_assert(MAX_MEMORY_RANGES <= EBB_MAX_RANGES, "mm/ takes every range");

void ram_map(void)
{
	/* A second, writable mapping of the kernel's code would undo W^X. */
	memory_ranges_remove(&machine.ram, kernel_image_start(), kernel_image_end());
	memory_ranges_remove(&machine.usable, kernel_image_start(), kernel_image_end());
	for (unsigned i = 0; i < machine.ram.count; i++) {
		const struct memory_range *range = &machine.ram.range[i];

		if (kernel_map_ram(range->start, range->end) != 0)
			panic("RAM is in too many pieces to map, at %#lx", range->start);
	}
}

static uint64_t frames_in(const struct memory_range *range)
{
	return (range->end - range->start) / PAGE_SIZE;
}

/* Counts the usable frames of each domain, and returns their sum. */
static uint64_t count_frames(uint64_t per_domain[MAX_DOMAINS])
{
	uint64_t total = 0;

	for (unsigned domain = 0; domain < MAX_DOMAINS; domain++)
		per_domain[domain] = 0;
	for (unsigned i = 0; i < machine.usable.count; i++) {
		per_domain[machine.usable.range[i].domain] += frames_in(&machine.usable.range[i]);
		total += frames_in(&machine.usable.range[i]);
	}
	return total;
}

static uint64_t instance_pages(uint64_t frames)
{
	return DIV_ROUND_UP(ebb_instance_bytes((uint32_t)frames), PAGE_SIZE);
}

/* How many frames to manage, given how many there are for them and their descriptors. */
static uint64_t choose_frames(uint64_t usable)
{
	const char *text = bootarg("vm.pages");
	uint64_t descriptors = instance_pages(MIN(usable, EBB_MAX_FRAMES)), frames;

	if (usable < descriptors + MIN_FRAMES)
		panic("only %lu KiB of RAM are left beside the kernel and the initrd; "
		      "give the machine more (MEM= for make run)",
		      usable * PAGE_SIZE / KIB);

	uint64_t most = MIN(usable - descriptors, EBB_MAX_FRAMES);

	if (!text)
		return most;
	if ((text_to_number(text, &frames) == 0 || size_parse(text, PAGE_SIZE, &frames)) &&
	    frames >= MIN_FRAMES && frames <= most)
		return frames;
	log_message("boot: vm.pages=%.40s is not a number from %lu to %lu; using %lu", text,
	            MIN_FRAMES, most, most);
	return most;
}

/* Takes contiguous pages from as high as possible: low memory is what every device can reach. */
static void *carve(uint64_t pages)
{
	for (unsigned i = machine.usable.count; i-- > 0;) {
		struct memory_range *range = &machine.usable.range[i];

		if (frames_in(range) >= pages) {
			range->end -= pages * PAGE_SIZE;
			return phys_to_virt(range->end);
		}
	}
	panic("no piece of RAM has the %lu pages that the frame descriptors need", pages);
}

/* Gives each domain its proportion of the frames. Returns false if some share is too small. */
static bool share_out(uint64_t frames, uint64_t share[MAX_DOMAINS])
{
	uint64_t total = count_frames(share);

	for (unsigned domain = 0; domain < machine.domain_count; domain++) {
		uint64_t available = share[domain];

		share[domain] = available ? frames * available / total : 0;
		if (share[domain] < EBB_MIN_FRAMES)
			return false;
		frames -= share[domain];
		total -= available;
	}
	return true;
}

void *ram_divide(struct ebb_config *config)
{
	uint64_t share[MAX_DOMAINS];
	uint64_t frames = choose_frames(count_frames(share));
	void *instance = carve(instance_pages(frames));

	config->domains = machine.domain_count;
	if (!share_out(frames, share)) {
		log_message("boot: too few frames for %u memory domains; using one",
		            config->domains);
		config->domains = 1;
		share[0] = frames;
	}
	for (unsigned i = 0; i < machine.usable.count; i++) {
		const struct memory_range *range = &machine.usable.range[i];
		unsigned domain = range->domain % config->domains;
		uint64_t taken = MIN(frames_in(range), share[domain]);

		if (taken > 0)
			config->ranges[config->range_count++] = (struct ebb_range){
				.paddr = range->start,
				.data = phys_to_virt(range->start),
				.frames = (uint32_t)taken,
				.domain = domain,
			};
		share[domain] -= taken;
	}
	return instance;
}
