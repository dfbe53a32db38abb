#include "cost.h"

#include "../support/tunable.h"
#include "area.h"

/* Speed class A1: 1,500 reads a second, 20 MB/s in and 10 MB/s out. */
static const struct swap_costs card = {667000, 205000, 410000};
/* On a Raspberry Pi 5, a request at a time: 15,000 reads a second, and 400 MB/s. */
static const struct swap_costs ssd = {67000, 10000, 10000};

/* A shorter read takes about as long as one of a single page. */
#define LONG_READ 4

/* The means cover about this many short reads, and this many pages of other requests. */
#define SEEK_MEMORY 16
#define PAGE_MEMORY (4 * EBB_MAX_CLUSTER)

/* One stall says little about a device, so a sample counts as this many times the mean at most. */
#define MOST_SURPRISE 8
#define MOST_NS       (SECOND_NS / 8)

/* A cost that lies as far from an SSD's, towards a card's or beyond, as a device's reads do. */
static uint32_t in_proportion(uint32_t ssd_ns, uint32_t card_ns, uint32_t read_ns)
{
	uint64_t more_ns = (uint64_t)(card_ns - ssd_ns) * excess32(read_ns, ssd.read_ns) /
	                   (card.read_ns - ssd.read_ns);

	return (uint32_t)min64(ssd_ns + more_ns, MOST_NS);
}

/* A card takes a burst into its cache, and its wear is a cost that no clock shows. */
static struct swap_costs least_costs(const struct ebb_swap_device *device)
{
	if (device->is_card)
		return (struct swap_costs){.write_ns = card.write_ns};
	return (struct swap_costs){in_proportion(ssd.seek_ns, card.seek_ns, device->read_ns),
	                           in_proportion(ssd.read_ns, card.read_ns, device->read_ns),
	                           in_proportion(ssd.write_ns, card.write_ns, device->read_ns)};
}

void ebb_cost_guess(struct ebb *mm, unsigned area)
{
	const struct ebb_swap_device *device = &mm->swap->areas[area].device;
	struct cost_meter *meter = &mm->swap->meters[area];
	struct swap_costs guess;

	meter->least = least_costs(device);
	guess = device->is_card ? card : meter->least;
	relaxed_store(meter->means.seek_ns, guess.seek_ns);
	relaxed_store(meter->means.read_ns, guess.read_ns);
	relaxed_store(meter->means.write_ns, guess.write_ns);
}

static void add_sample(uint32_t *mean_ns, uint32_t least_ns, uint64_t time_ns, uint32_t weight,
                       uint32_t memory)
{
	uint64_t old_ns = relaxed_load(*mean_ns);
	uint64_t sum_ns =
		old_ns * (memory - weight) + min64(time_ns, MOST_SURPRISE * old_ns * weight);

	relaxed_store(*mean_ns, max32((uint32_t)min64(sum_ns / memory + 1, MOST_NS), least_ns));
}

/* The time that a request has spent queued behind others of its kind is theirs. */
void ebb_cost_note(struct ebb *mm, swap_slot_t slot, const struct ebb_io *io, uint64_t start_ns)
{
	struct cost_meter *meter = &mm->swap->meters[slot_area(slot)];
	struct swap_costs *means = &meter->means;
	uint64_t end_ns = now_ns(mm);
	uint64_t begun_ns = max64(start_ns, relaxed_swap(meter->done_ns[io->write], end_ns));
	uint64_t time_ns = end_ns - min64(begun_ns, end_ns);

	if (io->write)
		add_sample(&means->write_ns, meter->least.write_ns, time_ns, io->count,
		           PAGE_MEMORY);
	else if (io->count >= LONG_READ)
		add_sample(&means->read_ns, meter->least.read_ns, time_ns, io->count, PAGE_MEMORY);
	else
		add_sample(&means->seek_ns, meter->least.seek_ns, time_ns, 1, SEEK_MEMORY);
}

struct swap_costs ebb_swap_costs(struct ebb *mm, swap_slot_t slot)
{
	unsigned area = slot_on_device(slot) ? slot_area(slot) : relaxed_load(mm->swap->last_area);
	const struct swap_costs *means = &mm->swap->meters[area].means;
	struct swap_costs costs = {relaxed_load(means->seek_ns), relaxed_load(means->read_ns),
	                           relaxed_load(means->write_ns)};

	if (tunable(mm, TUNE_DISK) == DISK_SSD)
		return ssd;
	/* Where there has never been an area, the pages of files are taken to lie on a card. */
	return tunable(mm, TUNE_DISK) == DISK_CARD || !costs.seek_ns ? card : costs;
}
