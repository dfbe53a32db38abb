/*
 * A fast device finishes a read sooner than a core can go to sleep and be woken by an interrupt.
 * So for an urgent one, a core with nothing else to do watches the device first. Each time that
 * this is in vain it passes up more of the following chances, so a slow device is hardly polled at
 * all.
 */
#include "drivers/block/disk.h"

#define POLL_TIMEOUT_NS (250 * NS_PER_US)
#define MAX_BACKOFF     64

static bool begin_polling(struct block_disk *disk)
{
	bool begun = false;

	spin_lock(&disk->lock);
	if (disk->urgent_reads && !disk->polling) {
		if (disk->polls_to_skip)
			disk->polls_to_skip--;
		else
			begun = disk->polling = true;
	}
	spin_unlock(&disk->lock);
	return begun;
}

static void end_polling(struct block_disk *disk, bool paid_off)
{
	spin_lock(&disk->lock);
	disk->poll_backoff = paid_off ? 0 : MIN(2 * disk->poll_backoff + 1, MAX_BACKOFF);
	disk->polls_to_skip = disk->poll_backoff;
	disk->polling = false;
	spin_unlock(&disk->lock);
}

bool poll_for_read(struct block_disk *disk)
{
	if (!disk->driver->poll || !begin_polling(disk))
		return false;
	end_polling(disk, disk->driver->poll(disk->context, POLL_TIMEOUT_NS));
	block_interrupt(disk);
	return true;
}
