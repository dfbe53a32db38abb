/* There is no thread: each probe's completion starts the next. Sectors are those of the whole disk.
 */
#include "fs/swap/frontier.h"

#include "fs/swap/adapter.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/memory.h"
#include "kernel/random.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/string.h"

#define SECTORS(bytes) ((bytes) / BLOCK_SECTOR_SIZE)

/* More marks take longer to write, and fewer make for more reads. This costs writing about 1%. */
#define MARK_SECTORS SECTORS(512 * KIB)
#define MARK_BYTES   16

/* No disk is as small as this, so with no partitions the marks can wait until swap has come so far.
 */
#define WHOLE_DISK_MARKS SECTORS(4 * MIB)

/* How far the frontier is kept ahead of the writes. */
#define LEAD SECTORS(2 * MIB)

/*
 * Near the end of the disk the marks are no help, since their twins would lie beyond it. That
 * stretch is as long as all that precedes the area. It is read through if that is at most this.
 */
#define MOST_TO_SCAN SECTORS(512 * MIB)
#define SCAN_SECTORS SECTORS(32 * KIB)

#define ATTEMPTS 3

enum probe {
	PROBE_SCAN,   /* reads on from the frontier, looking for the landmark */
	PROBE_SAMPLE, /* does so in one sector, and takes the size for a multiple of MARK_SECTORS */
	PROBE_MARK,   /* writes some of the marks */
	PROBE_FLUSH,  /* so that they do not hide in a cache */
	PROBE_TWIN,   /* reads one sector, looking for a mark */
};

struct frontier {
	struct block_device *device; /* NULL while this is not in use */
	struct block_device *disk;
	uint8_t landmark[BLOCK_SECTOR_SIZE];
	uint8_t mark[MARK_BYTES]; /* random; every sector of the marks starts with it */

	struct spinlock lock; /* guards what follows, but for what belongs to the probe */
	uint64_t position;
	uint64_t goal;
	uint64_t end;    /* of the area, or of its real part: the frontier stops there */
	uint64_t marks;  /* their first sector; 0 if there can be none */
	uint64_t marked; /* how many sectors have been written */
	bool are_marks_flushed;
	struct list held; /* writes, oldest first */

	bool is_probing;
	enum probe probe;
	unsigned failures; /* of this probe */
	struct block_request request;
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
};

static struct frontier frontiers[EBB_MAX_AREAS];
static uint8_t buffers[EBB_MAX_AREAS][SCAN_SECTORS][BLOCK_SECTOR_SIZE] ALIGNED(PAGE_SIZE);

static uint8_t *buffer_sector(const struct frontier *frontier, unsigned number)
{
	return buffers[frontier - frontiers][number];
}

static struct frontier *find(const struct block_device *device)
{
	for (struct frontier *frontier = frontiers; frontier < frontiers + EBB_MAX_AREAS;
	     frontier++)
		if (frontier->device == device)
			return frontier;
	return NULL;
}

/* Another area of the same disk may have found the wrap meanwhile. */
static void lock_frontier(struct frontier *frontier)
{
	spin_lock(&frontier->lock);
	frontier->end = MIN(frontier->end, wrap_real_end(frontier->device));
}

/* Probes. */

/* Where a sample or a twin leaves the frontier. */
static uint64_t next_step(const struct frontier *frontier)
{
	return ALIGN_DOWN(frontier->position, MARK_SECTORS) + MARK_SECTORS;
}

/* If the disk wraps anywhere from the frontier up to the next step, this sector is a mark. */
static uint64_t twin_sector(const struct frontier *frontier)
{
	return frontier->marks + next_step(frontier) - 1;
}

static enum probe choose_probe(const struct frontier *frontier)
{
	if (!frontier->marks)
		return PROBE_SAMPLE;
	if (twin_sector(frontier) >= frontier->disk->sectors)
		return frontier->device->first_sector <= MOST_TO_SCAN ? PROBE_SCAN : PROBE_SAMPLE;
	if (frontier->position < frontier->marks + MARK_SECTORS)
		return PROBE_SCAN;
	if (frontier->marked < MARK_SECTORS)
		return PROBE_MARK;
	return frontier->are_marks_flushed ? PROBE_TWIN : PROBE_FLUSH;
}

static void prepare_read(struct frontier *frontier, uint64_t sector, uint64_t sectors)
{
	struct block_request *request = &frontier->request;

	/* The landmark's twin is off the disk only if the wrap is too near the end to matter. */
	request->sector = MIN(sector, frontier->disk->sectors - 1);
	sectors = MIN(sectors, frontier->disk->sectors - request->sector);
	for (unsigned done = 0; done < sectors; done += SECTORS_PER_PAGE)
		frontier->segments[request->segment_count++] = (struct block_segment){
			virt_to_phys(buffer_sector(frontier, done)),
			MIN(sectors - done, SECTORS_PER_PAGE) * BLOCK_SECTOR_SIZE,
		};
}

/* One page of marks is written many times over. */
static void prepare_marks(struct frontier *frontier)
{
	struct block_request *request = &frontier->request;

	memset(buffer_sector(frontier, 0), 0, PAGE_SIZE);
	for (unsigned i = 0; i < SECTORS_PER_PAGE; i++)
		memcpy(buffer_sector(frontier, i), frontier->mark, MARK_BYTES);
	request->operation = BLOCK_WRITE;
	request->sector = frontier->marks + frontier->marked;
	while (request->segment_count < BLOCK_MAX_SEGMENTS)
		frontier->segments[request->segment_count++] =
			(struct block_segment){virt_to_phys(buffer_sector(frontier, 0)), PAGE_SIZE};
}

static void probe_done(struct block_request *request, int status);

static void prepare_probe(struct frontier *frontier)
{
	uint64_t landmark_twin = frontier->position + wrap_landmark_sector(frontier->device);

	frontier->probe = choose_probe(frontier);
	frontier->request = (struct block_request){
		.operation = frontier->probe == PROBE_FLUSH ? BLOCK_FLUSH : BLOCK_READ,
		.urgent = !list_is_empty(&frontier->held),
		.segments = frontier->segments,
		.done = probe_done,
		.context = frontier,
	};
	if (frontier->probe == PROBE_MARK)
		prepare_marks(frontier);
	else if (frontier->probe == PROBE_TWIN)
		prepare_read(frontier, twin_sector(frontier), 1);
	else if (frontier->probe != PROBE_FLUSH)
		prepare_read(frontier, landmark_twin,
		             frontier->probe == PROBE_SCAN ? SCAN_SECTORS : 1);
}

/* Moves the frontier over what has been read. Returns true if it stops at a wrap. */
static bool judge_read(struct frontier *frontier, bool worked)
{
	if (frontier->probe == PROBE_TWIN) {
		if (worked && !memcmp(buffer_sector(frontier, 0), frontier->mark, MARK_BYTES))
			return true;
		frontier->position = next_step(frontier);
		return false;
	}
	for (unsigned i = 0; i < SECTORS(frontier->request.bytes); i++) {
		if (worked &&
		    !memcmp(buffer_sector(frontier, i), frontier->landmark, BLOCK_SECTOR_SIZE))
			return true;
		frontier->position = frontier->probe == PROBE_SCAN ? frontier->position + 1
		                                                   : next_step(frontier);
	}
	return false;
}

/*
 * Likewise for any probe. A sector that cannot be read is no twin of one that can. If the marks
 * cannot be written, samples must do.
 */
static bool judge_probe(struct frontier *frontier, bool worked)
{
	if (!worked && ++frontier->failures < ATTEMPTS)
		return false;
	frontier->failures = 0;
	if (frontier->request.operation == BLOCK_READ)
		return judge_read(frontier, worked);
	if (!worked)
		frontier->marks = 0;
	else if (frontier->probe == PROBE_MARK)
		frontier->marked += SECTORS(frontier->request.bytes);
	else
		frontier->are_marks_flushed = true;
	return false;
}

/* Writes. */

static bool is_finished(const struct frontier *frontier)
{
	return frontier->position >= frontier->end;
}

static bool touches_marks(const struct frontier *frontier, uint64_t first, uint64_t end)
{
	return frontier->marks && first < frontier->marks + MARK_SECTORS && frontier->marks < end;
}

/* How far the frontier must come for a write. The marks are needed to the last. */
static uint64_t need_of(const struct frontier *frontier, const struct block_request *request)
{
	uint64_t first = frontier->device->first_sector + request->sector;
	uint64_t end = first + request->segment_count * SECTORS_PER_PAGE;

	return touches_marks(frontier, first, end) ? MAX(end, frontier->end) : end;
}

/* Takes out the held writes whose fate is known, with a status: all of them, if there is an
 * `error`. */
static void release(struct frontier *frontier, int error, struct list *released)
{
	list_for_each(request, &frontier->held, struct block_request, link) {
		uint64_t need = need_of(frontier, request);

		if (need <= MIN(frontier->position, frontier->end))
			request->status = 0;
		else if (is_finished(frontier) || error)
			request->status = error ? error : -ENOSPC;
		else
			continue;
		list_remove(&request->link);
		list_append(released, &request->link);
	}
}

/* Drops the lock, sends on the writes that need wait no longer, and probes if there is cause. */
static void proceed_and_unlock(struct frontier *frontier, int error)
{
	struct block_device *device = frontier->device;
	struct list released = LIST_INIT(released);
	bool starts = !frontier->is_probing && !error &&
	              frontier->position < MIN(frontier->goal, frontier->end);

	release(frontier, error, &released);
	if (starts) {
		frontier->is_probing = true;
		prepare_probe(frontier);
	}
	spin_unlock(&frontier->lock);

	if (starts)
		block_submit(frontier->disk, &frontier->request);
	list_for_each(request, &released, struct block_request, link) {
		if (request->status)
			request->done(request, request->status);
		else
			block_submit(device, request);
	}
	block_kick(device);
}

/* A disk that does not answer proves nothing. The next write will try again. */
static void probe_done(struct block_request *request, int status)
{
	struct frontier *frontier = request->context;
	int error = status == -ETIMEDOUT ? status : 0;

	if (!status && request->operation == BLOCK_WRITE)
		ebb_swap_count_write(memory_manager, frontier->device, request->segment_count);
	lock_frontier(frontier);
	frontier->is_probing = false;
	if (!error && judge_probe(frontier, !status) && frontier->position < frontier->end) {
		frontier->end = frontier->position;
		wrap_report(frontier->device, frontier->end);
	}
	proceed_and_unlock(frontier, error);
}

void frontier_submit(struct block_device *device, struct block_request *request)
{
	struct frontier *frontier = find(device);

	lock_frontier(frontier);
	frontier->goal = MAX(frontier->goal, need_of(frontier, request) + LEAD);
	list_append(&frontier->held, &request->link);
	proceed_and_unlock(frontier, 0);
}

void frontier_narrow(const struct block_device *device, uint64_t *first, uint64_t *end)
{
	struct frontier *frontier = find(device);

	lock_frontier(frontier);
	*end = MIN(*end, MIN(frontier->position, frontier->end));
	if (!is_finished(frontier) && touches_marks(frontier, *first, *end))
		*first = frontier->marks + MARK_SECTORS;
	spin_unlock(&frontier->lock);
}

bool frontier_open(struct ebb_swap_device *area, const void *header,
                   const struct wrap_survey *survey)
{
	struct block_device *device = area->device;
	struct frontier *frontier = find(NULL);
	bool lists_bad_pages;
	uint64_t sectors = ebb_swap_header_pages(header, &lists_bad_pages) * SECTORS_PER_PAGE;
	uint64_t marks = device->first_sector ? SECTORS_PER_PAGE : WHOLE_DISK_MARKS;

	if (!frontier)
		return false;
	sectors = MIN(sectors, survey->real_sectors);
	*frontier = (struct frontier){
		.device = device,
		.disk = block_whole_disk(device),
		.position = device->first_sector ? device->first_sector : marks + MARK_SECTORS,
		.end = device->first_sector + sectors,
		.held = LIST_INIT(frontier->held),
	};
	memcpy(frontier->landmark, survey->landmark, BLOCK_SECTOR_SIZE);
	random_fill(frontier->mark, MARK_BYTES);
	if (!lists_bad_pages && marks + MARK_SECTORS < sectors) {
		frontier->marks = device->first_sector + marks;
		area->borrowed_first = marks / SECTORS_PER_PAGE;
		area->borrowed_pages = MARK_SECTORS / SECTORS_PER_PAGE;
	}
	return true;
}

void frontier_shorten(const struct block_device *device, uint64_t pages)
{
	struct frontier *frontier = find(device);

	lock_frontier(frontier);
	frontier->end = MIN(frontier->end, device->first_sector + pages * SECTORS_PER_PAGE);
	proceed_and_unlock(frontier, 0);
}

static bool stop_probing(struct frontier *frontier)
{
	spin_lock(&frontier->lock);
	frontier->goal = 0;
	bool has_stopped = !frontier->is_probing;
	spin_unlock(&frontier->lock);
	return has_stopped;
}

void frontier_close(const struct block_device *device)
{
	struct frontier *frontier = find(device);

	while (!stop_probing(frontier))
		sleep_ns(NS_PER_MS);
	frontier->device = NULL;
}
