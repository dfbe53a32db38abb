/*
 * A request's way from its owner to the driver and back.
 *
 * A request waits in one of three lanes: the urgent ones, behind which a thread is asleep; reads
 * ahead of need; and writes behind their writer's back. The first lane that has a request goes
 * first. But what the device has been given can no longer be passed, so the other two lanes may
 * each have only a little under way. However long their queues, an urgent request then waits for
 * about one large request of each.
 */
#include "drivers/block/disk.h"
#include "lib/errno.h"

/* A lane that is not urgent starts nothing while it has this much with the device. */
#define MAX_BACKGROUND_REQUESTS 8
#define MAX_BACKGROUND_BYTES    (256 * KIB)

/*
 * No lane may starve: writes, for one, are what frees memory. So one passed this often goes next.
 */
#define MAX_OVERTAKES 16

static void free_all_slots(struct block_disk *disk)
{
	disk->free_slots = BIT(disk->queue_depth) - 1;
	disk->urgent_reads = 0;
	disk->ticks_overdue = 0;
	for (struct lane *lane = disk->lanes; lane < disk->lanes + LANES; lane++)
		lane->started_bytes = lane->started = 0;
	for (unsigned slot = 0; slot < disk->queue_depth; slot++)
		disk->slots[slot] = NULL;
}

void queue_init(struct block_disk *disk, const struct block_disk_description *description)
{
	disk->driver = description->driver;
	disk->context = description->context;
	disk->queue_depth = description->queue_depth;
	for (struct lane *lane = disk->lanes; lane < disk->lanes + LANES; lane++)
		list_init(&lane->waiting);
	list_init(&disk->started);
	free_all_slots(disk);
}

static struct lane *lane_of(struct block_disk *disk, const struct block_request *request)
{
	if (request->urgent)
		return &disk->lanes[LANE_URGENT];
	return &disk->lanes[request->operation == BLOCK_READ ? LANE_READ_AHEAD : LANE_WRITE_BEHIND];
}

static bool segment_is_valid(const struct block_segment *segment, unsigned block_sectors)
{
	return segment->bytes && segment->bytes % (block_sectors * BLOCK_SECTOR_SIZE) == 0 &&
	       segment->physical % BLOCK_SECTOR_SIZE == 0 &&
	       segment->physical % PAGE_SIZE + segment->bytes <= PAGE_SIZE;
}

/* The one place that keeps a request to whole logical blocks of its partition. */
static int check_range(const struct block_device *device, uint64_t sector, uint64_t sectors)
{
	if ((sector | sectors) % block_logical_sectors(device))
		return -EINVAL;
	return sector > device->sectors || sectors > device->sectors - sector ? -EINVAL : 0;
}

/* A device might round part of a unit up to the whole, and so destroy its neighbours. */
static int check_discard(const struct block_device *device, const struct block_request *request)
{
	uint32_t sectors = request->discard_sectors;
	uint32_t unit = MAX(device->traits.discard_unit_sectors, 1U);

	if (request->segment_count || !sectors || sectors > device->traits.max_discard_sectors ||
	    sectors % unit || (device->first_sector + request->sector) % unit)
		return -EINVAL;
	return check_range(device, request->sector, sectors);
}

/* Also adds up the request's `bytes`. */
static int check_request(const struct block_device *device, struct block_request *request)
{
	request->bytes = 0;
	if (request->operation == BLOCK_FLUSH)
		return request->segment_count ? -EINVAL : 0;
	if (request->operation != BLOCK_READ && device->read_only)
		return -EROFS;
	if (request->operation == BLOCK_DISCARD)
		return check_discard(device, request);
	if (!request->segment_count || request->segment_count > BLOCK_MAX_SEGMENTS)
		return -EINVAL;

	for (unsigned i = 0; i < request->segment_count; i++) {
		if (!segment_is_valid(&request->segments[i], block_logical_sectors(device)))
			return -EINVAL;
		request->bytes += request->segments[i].bytes;
	}
	return check_range(device, request->sector, request->bytes / BLOCK_SECTOR_SIZE);
}

void queue_add(struct block_disk *disk, struct block_request *request)
{
	spin_lock(&disk->lock);
	bool is_offline = disk->ticks_offline;

	if (!is_offline)
		list_append(&lane_of(disk, request)->waiting, &request->link);
	spin_unlock(&disk->lock);
	if (is_offline)
		request->done(request, -ETIMEDOUT);
}

void block_submit(struct block_device *device, struct block_request *request)
{
	int error = check_request(device, request);

	request->disk_sector =
		request->operation == BLOCK_FLUSH ? 0 : device->first_sector + request->sector;
	request->timeouts = 0;
	if (error)
		request->done(request, error);
	else if (wrap_admit(device, request))
		queue_add(device->disk, request);
}

static bool may_start(const struct block_disk *disk, const struct lane *lane)
{
	if (list_is_empty(&lane->waiting))
		return false;
	return lane == &disk->lanes[LANE_URGENT] || (lane->started < MAX_BACKGROUND_REQUESTS &&
	                                             lane->started_bytes < MAX_BACKGROUND_BYTES);
}

/* Takes the request whose turn it is out of its lane. NULL if none may start. */
static struct block_request *take_next(struct block_disk *disk)
{
	struct lane *chosen = NULL;

	for (struct lane *lane = disk->lanes; lane < disk->lanes + LANES; lane++)
		if (may_start(disk, lane) && (!chosen || lane->overtakes++ >= MAX_OVERTAKES))
			chosen = lane;
	if (!chosen || disk->closed)
		return NULL;

	struct block_request *request = list_first(&chosen->waiting, struct block_request, link);

	chosen->overtakes = 0;
	list_remove(&request->link);
	return request;
}

/* Fills a queueing driver's free slots, and notifies the device once for all of them. */
static void start_waiting(struct block_disk *disk)
{
	uint32_t were_free = disk->free_slots;

	while (disk->free_slots && !disk->resetting) {
		struct block_request *request = take_next(disk);
		unsigned slot = __builtin_ctz(disk->free_slots);

		if (!request)
			break;
		disk->free_slots &= ~BIT(slot);
		disk->slots[slot] = request;
		disk->urgent_reads += request->urgent && request->operation == BLOCK_READ;
		lane_of(disk, request)->started++;
		lane_of(disk, request)->started_bytes += request->bytes;
		list_append(&disk->started, &request->link);
		disk->driver->start(disk->context, slot, request);
	}
	if (disk->free_slots != were_free)
		disk->driver->notify(disk->context);
}

void block_kick(struct block_device *device)
{
	struct block_disk *disk = device->disk;

	if (disk->driver->transfer) {
		condition_signal(&disk->kicked);
		return;
	}
	spin_lock(&disk->lock);
	start_waiting(disk);
	spin_unlock(&disk->lock);
}

void queue_finish(struct block_request *request, int status, struct list *finished)
{
	request->status = status;
	list_remove(&request->link);
	list_append(finished, &request->link);
}

static void report(struct block_disk *disk, struct block_request *request, int status)
{
	static const char *const verbs[] = {
		[BLOCK_READ] = "read",
		[BLOCK_WRITE] = "write",
		[BLOCK_FLUSH] = "flush",
		[BLOCK_DISCARD] = "discard",
	};

	if (status)
		log_limited(&disk->complaints, "%s: %s failed at sector %lu: %s", disk->name,
		            verbs[request->operation], request->disk_sector, error_text(status));
	request->done(request, status);
}

void queue_report(struct block_disk *disk, struct list *finished)
{
	list_for_each(request, finished, struct block_request, link)
		report(disk, request, request->status);
}

static void finish_slot(struct block_disk *disk, unsigned slot, int status, struct list *finished)
{
	/* A device that names an idle slot is confused. If it meant another, that one times out. */
	if (slot >= disk->queue_depth || !disk->slots[slot])
		return;

	struct block_request *request = disk->slots[slot];

	if (disk->started.next == &request->link)
		disk->ticks_overdue = 0;
	disk->answered = true;
	disk->slots[slot] = NULL;
	disk->free_slots |= BIT(slot);
	disk->urgent_reads -= request->urgent && request->operation == BLOCK_READ;
	lane_of(disk, request)->started--;
	lane_of(disk, request)->started_bytes -= request->bytes;
	queue_finish(request, status, finished);
}

void block_interrupt(struct block_disk *disk)
{
	struct list finished = LIST_INIT(finished);
	unsigned slot;
	int status;

	spin_lock(&disk->lock);
	while (!disk->resetting && disk->driver->reap(disk->context, &slot, &status))
		finish_slot(disk, slot, status, &finished);
	start_waiting(disk);
	spin_unlock(&disk->lock);
	queue_report(disk, &finished);
}

void queue_take_back(struct block_disk *disk, struct list *finished)
{
	struct block_request *request;
	unsigned slot;
	int status;

	/* A failure at this point may be the doing of the reset itself, and deserves a retry. */
	while (disk->driver->reap(disk->context, &slot, &status))
		if (!status)
			finish_slot(disk, slot, status, finished);

	while ((request = list_last(&disk->started, struct block_request, link))) {
		list_remove(&request->link);
		list_prepend(&lane_of(disk, request)->waiting, &request->link);
	}
	free_all_slots(disk);
}

bool queue_transfer_one(struct block_disk *disk)
{
	spin_lock(&disk->lock);
	struct block_request *request = take_next(disk);
	disk->transferring = request != NULL;
	spin_unlock(&disk->lock);

	if (!request)
		return false;
	report(disk, request, disk->driver->transfer(disk->context, request));
	return true;
}

bool queue_close(struct block_disk *disk)
{
	spin_lock(&disk->lock);
	disk->closed = true;
	bool is_idle = !disk->transferring && list_is_empty(&disk->started);
	spin_unlock(&disk->lock);
	return is_idle;
}
