/* The table of disks and partitions, and who holds which. */
#include "drivers/block/disk.h"
#include "kernel/scheduler.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"

#define QUIESCE_TIMEOUT_MS 5000

static struct block_disk disks[BLOCK_MAX_DISKS];
static unsigned disk_count;

static struct block_device devices[BLOCK_MAX_DEVICES];
static unsigned device_count;

/* Guards every device's `holder`. */
static struct spinlock claim_lock;

/* `work` says whether there was any. */
static void work_for_ever(struct block_disk *disk, bool (*work)(struct block_disk *disk),
                          struct condition *wanted)
{
	for (;;) {
		uint32_t ticket = condition_ticket(wanted);

		if (!work(disk))
			condition_wait(wanted, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	}
}

static void serve_blocking_driver(void *argument)
{
	struct block_disk *disk = argument;

	work_for_ever(disk, queue_transfer_one, &disk->kicked);
}

static void watch_queueing_driver(void *argument)
{
	for (;;) {
		sleep_ns(WATCHDOG_TICK_NS);
		watchdog_tick(argument);
	}
}

static void check_for_wrap(void *argument)
{
	struct block_disk *disk = argument;

	work_for_ever(disk, wrap_work, &disk->wrap.wanted);
}

static bool poll_disks(void)
{
	for (unsigned i = 0; i < __atomic_load_n(&disk_count, __ATOMIC_ACQUIRE); i++)
		if (poll_for_read(&disks[i]))
			return true;
	return false;
}

struct block_disk *block_add_disk(const struct block_disk_description *description)
{
	struct block_disk *disk = &disks[disk_count];
	struct block_device *whole = &devices[device_count];
	struct thread *thread = NULL, *checker = NULL;

	if (disk_count < BLOCK_MAX_DISKS && device_count < BLOCK_MAX_DEVICES)
		thread = thread_create(description->name, PRIORITY_SYSTEM,
		                       description->driver->transfer ? serve_blocking_driver
		                                                     : watch_queueing_driver,
		                       disk);
	if (thread)
		checker = thread_create("wrap-check", PRIORITY_SYSTEM, check_for_wrap, disk);
	if (!checker) {
		if (thread)
			thread_join(thread);
		log_message("%s: ignored: out of memory, or past the limit of %d disks",
		            description->name, BLOCK_MAX_DISKS);
		return NULL;
	}

	*whole = (struct block_device){
		.driver_name = description->driver_name,
		.disk = disk,
		.sectors = description->sectors,
		.read_only = description->read_only,
		.traits = description->traits,
	};
	text_copy(whole->name, description->name, sizeof(whole->name));
	disk->name = whole->name;
	queue_init(disk, description);
	wrap_init(&disk->wrap, whole);
	__atomic_add_fetch(&disk_count, 1, __ATOMIC_RELEASE); /* idle cores are looking */
	device_count++;
	thread_start(thread);
	thread_start(checker);
	scheduler_set_idle_poll(poll_disks);
	return disk;
}

static bool close_disks(void)
{
	bool all_idle = true;

	for (unsigned i = 0; i < disk_count; i++)
		all_idle &= queue_close(&disks[i]);
	return all_idle;
}

void block_quiesce(void)
{
	for (unsigned waited_ms = 0; !close_disks() && waited_ms < QUIESCE_TIMEOUT_MS; waited_ms++)
		sleep_ns(NS_PER_MS);
}

int block_add_partition(struct block_device *whole, unsigned number, uint64_t first_sector,
                        uint64_t sectors)
{
	if (first_sector > whole->sectors || sectors > whole->sectors - first_sector)
		return -EINVAL;
	if (device_count == BLOCK_MAX_DEVICES)
		return -ENOSPC;

	struct block_device *partition = &devices[device_count];
	bool ends_in_digit = is_digit(whole->name[strlen(whole->name) - 1]);

	*partition = (struct block_device){
		.driver_name = whole->driver_name,
		.disk = whole->disk,
		.partition = number,
		.first_sector = first_sector,
		.sectors = sectors,
		.read_only = whole->read_only,
		.traits = whole->traits,
	};
	if (snprintf(partition->name, sizeof(partition->name), "%s%s%u", whole->name,
	             ends_in_digit ? "p" : "", number) >= BLOCK_NAME_SIZE)
		return -EINVAL;
	device_count++;
	return 0;
}

struct block_device *block_device_at(unsigned index)
{
	/* All the disks are found before any partition, so the table is in another order. */
	for (struct block_disk *disk = disks; disk < disks + disk_count; disk++)
		for (unsigned i = 0; i < device_count; i++)
			if (devices[i].disk == disk && index-- == 0)
				return &devices[i];
	return NULL;
}

bool block_has_partitions(const struct block_device *device)
{
	for (unsigned i = 0; !device->partition && i < device_count; i++)
		if (devices[i].disk == device->disk && devices[i].partition)
			return true;
	return false;
}

struct block_device *block_find(const char *name)
{
	if (text_starts_with(name, "/dev/"))
		name += strlen("/dev/");
	for (unsigned i = 0; i < device_count; i++)
		if (strcmp(devices[i].name, name) == 0)
			return &devices[i];
	return NULL;
}

static bool overlap(const struct block_device *one, const struct block_device *other)
{
	return one->disk == other->disk &&
	       one->first_sector < other->first_sector + other->sectors &&
	       other->first_sector < one->first_sector + one->sectors;
}

const struct block_device *block_claim(struct block_device *device, const char *holder)
{
	const struct block_device *obstacle = NULL;

	spin_lock(&claim_lock);
	for (unsigned i = 0; i < device_count && !obstacle; i++)
		if (devices[i].holder && overlap(&devices[i], device))
			obstacle = &devices[i];
	if (!obstacle)
		device->holder = holder;
	spin_unlock(&claim_lock);
	return obstacle;
}

void block_release(struct block_device *device)
{
	spin_lock(&claim_lock);
	device->holder = NULL;
	spin_unlock(&claim_lock);
}
