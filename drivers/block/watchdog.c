/*
 * Telling a lost request from a slow one.
 *
 * A slow device takes long over its queue, but keeps finishing the oldest request in it. So only
 * the oldest is timed, and only from when it became the oldest. If its time runs out, the device
 * is reset and whatever it left unfinished is started again, with twice the patience.
 *
 * Time is counted in ticks of the disk's thread, so a paused virtual machine wakes to no time-outs.
 */
#include "drivers/block/disk.h"
#include "lib/errno.h"

#define TICKS_PER_SECOND (NS_PER_SECOND / WATCHDOG_TICK_NS)

/* 5, 10, 20, 40 and 80 seconds. */
#define FIRST_TIMEOUT_TICKS (5 * TICKS_PER_SECOND)
#define MAX_TIMEOUTS        5

/* How long a dead disk fails requests at once, rather than making each wait for its time-outs. */
#define OFFLINE_TICKS (60 * TICKS_PER_SECOND)

/* Counts a tick. If that makes a request overdue, stops the queue and returns the request. */
static struct block_request *find_overdue(struct block_disk *disk)
{
	spin_lock(&disk->lock);
	struct block_request *oldest = list_first(&disk->started, struct block_request, link);

	if (disk->ticks_offline)
		disk->ticks_offline--;
	if (oldest && ++disk->ticks_overdue > FIRST_TIMEOUT_TICKS << oldest->timeouts)
		disk->resetting = true;
	else
		oldest = NULL;
	spin_unlock(&disk->lock);
	return oldest;
}

/* Fails the requests that are waiting, and for a while all new ones. */
static void go_offline(struct block_disk *disk, struct list *finished)
{
	log_limited(&disk->complaints,
	            "%s: the device does not answer; its requests will fail for now", disk->name);
	spin_lock(&disk->lock);
	disk->ticks_offline = OFFLINE_TICKS;
	for (struct lane *lane = disk->lanes; lane < disk->lanes + LANES; lane++)
		list_for_each(request, &lane->waiting, struct block_request, link)
			queue_finish(request, -ETIMEDOUT, finished);
	spin_unlock(&disk->lock);
}

/* Takes all requests off a stopped device. Returns false if the device seems to be dead. */
static bool take_back(struct block_disk *disk, struct block_request *overdue, struct list *finished)
{
	bool alive = true;

	spin_lock(&disk->lock);
	overdue->status = -ETIMEDOUT; /* unless it turns out to have finished after all */
	queue_take_back(disk, finished);
	if (overdue->status && ++overdue->timeouts == MAX_TIMEOUTS) {
		queue_finish(overdue, -ETIMEDOUT, finished);
		alive = disk->answered;
	}
	disk->answered = false;
	disk->ticks_offline = 0;
	spin_unlock(&disk->lock);
	return alive;
}

static void recover(struct block_disk *disk, struct block_request *overdue, struct list *finished)
{
	/*
	 * A device that will not stop may yet use the buffers of the requests that it holds, so
	 * those cannot be given back. They stay overdue, and the next tick tries again.
	 */
	if (disk->driver->stop(disk->context)) {
		go_offline(disk, finished);
		return;
	}

	bool alive = take_back(disk, overdue, finished);

	if (disk->driver->restart(disk->context) || !alive)
		go_offline(disk, finished);
	spin_lock(&disk->lock);
	disk->resetting = false;
	spin_unlock(&disk->lock);
}

void watchdog_tick(struct block_disk *disk)
{
	/* Perhaps only the interrupt was lost. */
	block_interrupt(disk);

	struct block_request *overdue = find_overdue(disk);
	struct list finished = LIST_INIT(finished);

	if (!overdue)
		return;
	log_limited(&disk->complaints,
	            "%s: request at sector %lu timed out; resetting the device to retry",
	            disk->name, overdue->disk_sector);
	recover(disk, overdue, &finished);
	queue_report(disk, &finished);
	block_interrupt(disk);
}
