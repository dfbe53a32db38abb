/* Bus addresses, bouncing and cache maintenance. */
#include "drivers/dma/dma.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "lib/string.h"

static bool reaches(const struct dma_window *window, paddr_t start, size_t size)
{
	uint64_t end = start - window->start + size;

	return start >= window->start && end <= window->size && window->bus_start + end <= 4 * GIB;
}

bool dma_address(const struct dma_window *window, paddr_t start, size_t size, uint32_t *address)
{
	*address = window->bus_start + (start - window->start);
	return reaches(window, start, size);
}

/* The memory that the device is to use for a segment: the segment's own, or a stand-in. */
static paddr_t place_of(const struct dma_window *window, const struct dma_buffers *buffers,
                        unsigned index)
{
	const struct block_segment *segment = &buffers->segments[index];

	if (!window->bounce_area || reaches(window, segment->physical, segment->bytes))
		return segment->physical;
	return window->bounce_area + index * PAGE_SIZE;
}

bool dma_map(const struct dma_window *window, const struct dma_buffers *buffers,
             struct dma_piece *pieces)
{
	for (unsigned i = 0; i < buffers->count; i++) {
		const struct block_segment *segment = &buffers->segments[i];
		paddr_t place = place_of(window, buffers, i);

		pieces[i].bytes = segment->bytes;
		if (!dma_address(window, place, segment->bytes, &pieces[i].address))
			return false;
		if (buffers->to_device && place != segment->physical)
			memcpy(phys_to_virt(place), phys_to_virt(segment->physical),
			       segment->bytes);

		/* A dirty line could be evicted on top of what the device has stored. */
		if (buffers->to_device)
			cache_clean(phys_to_virt(place), segment->bytes);
		else
			cache_clean_and_invalidate(phys_to_virt(place), segment->bytes);
	}
	return true;
}

size_t dma_unmap(const struct dma_window *window, const struct dma_buffers *buffers)
{
	size_t bounced = 0;

	for (unsigned i = 0; i < buffers->count; i++) {
		const struct block_segment *segment = &buffers->segments[i];
		paddr_t place = place_of(window, buffers, i);

		if (place != segment->physical)
			bounced += segment->bytes;
		if (buffers->to_device)
			continue;

		/* The processor may have fetched lines on speculation while they were filled. */
		cache_invalidate(phys_to_virt(place), segment->bytes);
		if (place != segment->physical)
			memcpy(phys_to_virt(segment->physical), phys_to_virt(place),
			       segment->bytes);
	}
	return bounced;
}
