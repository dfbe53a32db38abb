#include "trim.h"

#include "../frame/domain.h"
#include "../object/page_io.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "hooks.h"

#define BYTE_BITS 8

#define LEAST_CHUNK_SLOTS 64
/* Their bits then fit one block of the heap, with two for the pieces at the ends. */
#define MOST_CHUNKS ((uint32_t)EBB_PAGE_SIZE * BYTE_BITS - 2)

/* From a free to its pass: time for an exit to end, and for its slots to make long runs. */
#define SETTLE_NS (500 * MILLISECOND_NS)

/*
 * A card does nothing else while it discards, so a fault may have to wait for one request. If the
 * area is paging too, discards are therefore short, take only one part in BUSY_SHARE of the time,
 * and leave small runs for later.
 */
#define QUIET_NS         (200 * MILLISECOND_NS)
#define QUIET_MOST_SLOTS 4096
#define BUSY_MOST_SLOTS  1024
#define BUSY_LEAST_SLOTS 256
#define BUSY_SHARE       8

/* How many chunks are looked at before others get a turn at the swap lock. */
#define CHUNKS_PER_LOCK 256

#define FAILURES_TO_GIVE_UP 3

/* One laundry trims for all. */
#define trimming_domain(mm) (&(mm)->domains[0])

static bool open_area(struct ebb *mm, unsigned number)
{
	const struct area *area = &mm->swap->areas[number];
	const struct ebb_swap_device *device = &area->device;
	uint32_t least = round_up32(area->pages / MOST_CHUNKS + 1, LEAST_CHUNK_SLOTS);
	struct area_trim trim = {
		.area = &mm->swap->areas[number],
		.chunk_slots = round_up32(least, max32(device->discard_unit, 1)),
	};

	if (!device->discard || device->max_discard < trim.chunk_slots)
		return true;
	trim.skew = (uint32_t)(device->disk_offset % trim.chunk_slots);
	trim.chunks = (trim.skew + area->pages - 1) / trim.chunk_slots + 1;
	trim.next = trim.chunks;
	trim.stale = ebb_alloc(mm, (trim.chunks - 1) / BYTE_BITS + 1, EBB_WAIT | EBB_ZERO);
	trim.request = ebb_alloc(mm, sizeof(struct request) + EBB_IO_SCRATCH_BYTES(0), EBB_WAIT);
	ebb_spin_lock(mm, &mm->swap->lock);
	mm->trim->areas[number] = trim;
	ebb_spin_unlock(mm, &mm->swap->lock);
	return trim.stale && trim.request;
}

static void close_area(struct ebb *mm, unsigned number)
{
	struct area_trim *trim = &mm->trim->areas[number];

	ebb_free(mm, trim->stale);
	ebb_free(mm, trim->request);
	ebb_spin_lock(mm, &mm->swap->lock);
	*trim = (struct area_trim){0};
	ebb_spin_unlock(mm, &mm->swap->lock);
}

/* The first slot of a chunk, or the area's end. */
static uint32_t chunk_start(const struct area_trim *trim, uint32_t chunk)
{
	return min32(excess32(chunk * trim->chunk_slots, trim->skew), trim->area->pages);
}

static void mark_stale(struct area_trim *trim, uint32_t first, uint32_t count, bool is_stale)
{
	uint32_t last = (trim->skew + first + count - 1) / trim->chunk_slots;

	for (uint32_t chunk = (trim->skew + first) / trim->chunk_slots; chunk <= last; chunk++) {
		uint8_t *byte = &trim->stale[chunk / BYTE_BITS], bit = 1 << chunk % BYTE_BITS;

		*byte = is_stale ? *byte | bit : *byte & ~bit;
	}
}

static void allocated(struct ebb *mm, const struct slot_run *run)
{
	struct area_trim *trim = &mm->trim->areas[slot_area(run->first)];

	if (trim->stale)
		mark_stale(trim, slot_page(run->first), run->count, true);
}

static bool may_trim(struct ebb *mm, const struct area_trim *trim)
{
	return trim->stale && trim->area->state == AREA_ON &&
	       trim->failures < FAILURES_TO_GIVE_UP &&
	       setting_applies(mm, TUNE_DISCARD, trim->area->device.discard_is_safe);
}

static void freed(struct ebb *mm, swap_slot_t slot)
{
	struct area_trim *trim = &mm->trim->areas[slot_area(slot)];

	if (trim->is_wanted || !may_trim(mm, trim))
		return;
	trim->is_wanted = true;
	relaxed_store(mm->trim->with_work, mm->trim->with_work | 1u << slot_area(slot));
	ebb_upcall_wake_laundry(trimming_domain(mm));
}

static bool is_ripe(const struct area_trim *trim, uint32_t chunk)
{
	return chunk < trim->chunks && trim->stale[chunk / BYTE_BITS] >> chunk % BYTE_BITS & 1 &&
	       ebb_area_is_free(trim->area, chunk_start(trim, chunk), chunk_start(trim, chunk + 1));
}

static bool is_busy(const struct area *area, uint64_t now)
{
	return area->writes || now < area->last_request_ns + QUIET_NS;
}

/* Moves the pass past a run of ripe chunks, or else one chunk. Returns the slots in the run. */
static uint32_t skip_run(struct area_trim *trim, uint32_t most)
{
	uint32_t first = chunk_start(trim, trim->next);
	uint32_t limit = min32(first + most, ebb_area_unit_end(trim->area, first));

	if (!is_ripe(trim, trim->next++))
		return 0;
	while (chunk_start(trim, trim->next + 1) <= limit && is_ripe(trim, trim->next))
		trim->next++;
	return chunk_start(trim, trim->next) - first;
}

static void mark_taken(struct area *area, const struct ebb_io *io, bool taken)
{
	for (unsigned i = 0; i < io->count; i++)
		ebb_area_mark(area, (uint32_t)io->first_page + i, taken);
	area->withheld = taken ? io->count : 0;
}

static void finish(struct request *request)
{
	struct ebb *mm = request->mm;
	struct area *area = area_of(mm, request->slots.first);
	struct area_trim *trim = &mm->trim->areas[slot_area(request->slots.first)];
	uint64_t now = now_ns(mm);

	if (!request->error) {
		count(mm, swap_discards, 1);
		count(mm, discarded, request->io.count);
	} else if (trim->failures + 1 == FAILURES_TO_GIVE_UP) {
		ebb_log(mm, "%s: discards keep failing, so no more will be sent", area->name);
	}

	ebb_spin_lock(mm, &mm->swap->lock);
	area->pages_discarded += request->error ? 0 : request->io.count;
	trim->failures = request->error ? trim->failures + 1 : 0;
	mark_taken(area, &request->io, false);
	area->requests--;
	if (is_busy(area, now))
		trim->due_ns = now + (now - request->start_ns) * (BUSY_SHARE - 1);
	ebb_spin_unlock(mm, &mm->swap->lock);

	/* Swapoff may be waiting for the request, and the laundries for its slots. */
	ebb_event_signal(mm, &mm->page_io->progress);
	for_each_domain(domain, mm)
		ebb_upcall_wake_laundry(domain);
}

static void prepare(struct ebb *mm, struct area_trim *trim, uint32_t first, uint32_t count)
{
	struct request *request = trim->request;
	struct area *area = trim->area;

	*request = (struct request){
		.io = {.write = true, .first_page = first, .count = count, .scratch = request + 1},
		.mm = mm,
		.done = finish,
		.laundry = trimming_domain(mm),
		.slots.first = (swap_slot_t)(area - mm->swap->areas) << SLOT_AREA_SHIFT | first,
	};
	mark_stale(trim, first, count, false);
	mark_taken(area, &request->io, true);
	area->requests++;
}

/* Goes on with the pass for a while, or until it has prepared a request. */
static void continue_pass(struct ebb *mm, struct area_trim *trim, uint64_t now)
{
	const struct area *area = trim->area;
	bool busy = is_busy(area, now);
	uint32_t most = min32(busy ? BUSY_MOST_SLOTS : QUIET_MOST_SLOTS, area->device.max_discard);

	for (unsigned i = 0; i < CHUNKS_PER_LOCK && trim->next < trim->chunks; i++) {
		uint32_t first = chunk_start(trim, trim->next), count = skip_run(trim, most);

		if (!count)
			continue;
		/* A busy area's last free slots are about to be written anyway. */
		if (busy &&
		    (count < min32(BUSY_LEAST_SLOTS, most) || count > area_free_slots(area) / 2)) {
			trim->is_wanted = true;
			continue;
		}
		prepare(mm, trim, first, count);
		return;
	}
}

/* Returns when to call again. The caller holds the swap lock, and no request is under way. */
static uint64_t plan(struct ebb *mm, struct area_trim *trim, uint64_t now)
{
	if (!may_trim(mm, trim)) {
		trim->next = trim->chunks;
		trim->is_wanted = false;
	}
	if (trim->next == trim->chunks) {
		if (!trim->is_wanted)
			return EBB_FOREVER;
		trim->is_wanted = false;
		trim->next = 0;
		trim->due_ns = max64(trim->due_ns, now + SETTLE_NS);
	}
	if (now < trim->due_ns)
		return trim->due_ns - now;
	continue_pass(mm, trim, now);
	return 0;
}

static uint64_t step_area(struct ebb *mm, unsigned number, uint64_t now)
{
	struct area *area = &mm->swap->areas[number];
	struct request *prepared = NULL;
	uint64_t delay_ns = EBB_FOREVER;

	ebb_spin_lock(mm, &mm->swap->lock);
	if (!area->withheld) {
		delay_ns = plan(mm, &mm->trim->areas[number], now);
		if (area->withheld)
			prepared = mm->trim->areas[number].request;
		else if (delay_ns == EBB_FOREVER)
			relaxed_store(mm->trim->with_work, mm->trim->with_work & ~(1u << number));
	}
	ebb_spin_unlock(mm, &mm->swap->lock);

	if (prepared) {
		prepared->start_ns = now;
		area->device.discard(area->device.device, &prepared->io);
		ebb_area_kick(mm, number);
	}
	return delay_ns;
}

static uint64_t step(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	unsigned areas = domain == trimming_domain(mm) ? relaxed_load(mm->trim->with_work) : 0;
	uint64_t delay_ns = EBB_FOREVER;

	for (unsigned number = 0; areas >> number; number++)
		if (areas >> number & 1)
			delay_ns = min64(delay_ns, step_area(mm, number, now_ns(mm)));
	return delay_ns;
}

void ebb_use_trim(struct ebb *mm)
{
	static const struct trim_hooks hooks = {
		.swap_part = {{.laundry_step = step}, open_area, close_area},
		.allocated = allocated,
		.freed = freed,
	};

	part_plug_in(mm, PART_TRIM, &hooks.swap_part.part);
}
