#include "fs/swap/speed.h"

#include "fs/swap/adapter.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/clock.h"

#define REQUEST_PAGES   BLOCK_MAX_SEGMENTS
#define REQUEST_SECTORS (REQUEST_PAGES * SECTORS_PER_PAGE)

/* A hypervisor's limit lets a burst pass first. QEMU's is a tenth of a second's worth. */
#define MOST_REQUESTS 16
#define MOST_NS       (NS_PER_SECOND / 10)

/* The answer is the median of the last few requests, so that a stall counts for nothing. */
#define LEAST_REQUESTS 3
#define SAMPLES        5U

static uint64_t median(const uint64_t *values, unsigned count)
{
	uint64_t least = UINT64_MAX; /* of those that most others do not exceed */

	for (unsigned i = 0; i < count; i++) {
		unsigned above = 0;

		for (unsigned j = 0; j < count; j++)
			above += values[j] > values[i];
		if (above <= count / 2)
			least = MIN(least, values[i]);
	}
	return least;
}

uint32_t swap_time_reads(struct block_device *device, void *scratch_page)
{
	uint64_t places = block_known_sectors(device) / REQUEST_SECTORS;
	uint64_t start_ns = clock_now_ns(), last_ns = start_ns, times_ns[SAMPLES];
	struct block_segment segments[REQUEST_PAGES];
	unsigned count = 0;

	if (!places)
		return 0;
	for (unsigned i = 0; i < REQUEST_PAGES; i++)
		segments[i] = (struct block_segment){virt_to_phys(scratch_page), PAGE_SIZE};
	for (; count < LEAST_REQUESTS || (count < MOST_REQUESTS && last_ns - start_ns < MOST_NS);
	     count++) {
		struct block_request request = {.operation = BLOCK_READ,
		                                .sector = count % places * REQUEST_SECTORS,
		                                .segments = segments,
		                                .segment_count = REQUEST_PAGES};
		uint64_t before_ns = last_ns;

		if (block_transfer(device, &request))
			return 0;
		last_ns = clock_now_ns();
		times_ns[count % SAMPLES] = last_ns - before_ns;
	}
	return (uint32_t)MIN(median(times_ns, MIN(count, SAMPLES)) / REQUEST_PAGES, UINT32_MAX);
}
