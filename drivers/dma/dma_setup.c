/* What devices can reach, and the low memory that is kept for bouncing the rest. */
#include <libfdt.h>

#include "drivers/dma/dma.h"
#include "kernel/devicetree.h"
#include "kernel/machine.h"

#define BOUNCE_AREAS 2 /* one for each SD controller */

/* The least that any device reaches, counted from the start of RAM: an early Pi 4's controller. */
#define NARROWEST_WINDOW GIB

static paddr_t next_area, areas_end;

void dma_reserve_bounce_areas(void)
{
	const struct memory_ranges *ram = &machine.ram;
	size_t size = BOUNCE_AREAS * DMA_BOUNCE_AREA_SIZE;

	if (ram->range[ram->count - 1].end - ram->range[0].start <= NARROWEST_WINDOW)
		return;
	for (unsigned i = 0; i < machine.usable.count; i++) {
		const struct memory_range *range = &machine.usable.range[i];

		/* Its first page is skipped, as the address 0 would stand for no area. */
		if (range->end - range->start > size) {
			next_area = range->start + PAGE_SIZE;
			areas_end = next_area + size;
			memory_ranges_remove(&machine.usable, range->start, areas_end);
			return;
		}
	}
}

paddr_t dma_take_bounce_area(void)
{
	if (next_area == areas_end)
		return 0;
	next_area += DMA_BOUNCE_AREA_SIZE;
	return next_area - DMA_BOUNCE_AREA_SIZE;
}

struct dma_window dma_window_of(int node)
{
	int bus = fdt_parent_offset(devicetree(), node);
	int root = fdt_parent_offset(devicetree(), bus);
	unsigned bus_cells = devicetree_number(bus, "#address-cells", 2);
	unsigned memory_cells = devicetree_number(root, "#address-cells", 2);
	unsigned size_cells = devicetree_number(bus, "#size-cells", 1);
	unsigned count;
	const uint32_t *cells = devicetree_cells(bus, "dma-ranges", &count);

	if (!cells || count < (uint64_t)bus_cells + memory_cells + size_cells)
		return (struct dma_window){.size = 4 * GIB};
	return (struct dma_window){
		.bus_start = devicetree_read_cells(cells, bus_cells),
		.start = devicetree_read_cells(cells + bus_cells, memory_cells),
		.size = devicetree_read_cells(cells + bus_cells + memory_cells, size_cells),
	};
}
