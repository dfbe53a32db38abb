/* The queue and its watchdog, over a device that finishes only what a test tells it to. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "drivers/block/disk.h"
#include "lib/errno.h"

#define FIRST_SECTOR 1000
#define SECTORS      800
#define PENDING      1
#define NO_SLOT      UINT32_MAX

static struct {
	const struct block_request *slots[BLOCK_MAX_QUEUE_DEPTH];
	unsigned finished_slot;
	unsigned finishes_on_stop; /* a slot, as QEMU finishes what it can before a reset */
	unsigned notifications;
	unsigned resets;
	int stop_result;
	int reset_result;
} hardware;

static struct block_disk disk;
static struct block_device partition;
static struct block_request requests[100];
static int statuses[ARRAY_SIZE(requests)];
static unsigned submitted;

static void start(void *context, unsigned slot, const struct block_request *request)
{
	assert_null(hardware.slots[slot]);
	hardware.slots[slot] = request;
}

static void notify(void *context)
{
	hardware.notifications++;
}

static bool reap(void *context, unsigned *slot, int *status)
{
	*slot = hardware.finished_slot;
	*status = 0;
	hardware.finished_slot = NO_SLOT;
	return *slot != NO_SLOT;
}

static bool poll(void *context, uint64_t timeout_ns)
{
	return hardware.finished_slot != NO_SLOT;
}

static int stop(void *context)
{
	hardware.finished_slot = hardware.finishes_on_stop;
	return hardware.stop_result;
}

static int restart(void *context)
{
	memset(hardware.slots, 0, sizeof(hardware.slots));
	hardware.resets++;
	return hardware.reset_result;
}

static void make_disk(unsigned queue_depth)
{
	static const struct block_driver driver = {.start = start,
	                                           .notify = notify,
	                                           .reap = reap,
	                                           .poll = poll,
	                                           .stop = stop,
	                                           .restart = restart};

	memset(&hardware, 0, sizeof(hardware));
	hardware.finished_slot = NO_SLOT;
	hardware.finishes_on_stop = NO_SLOT;
	submitted = 0;
	disk = (struct block_disk){.name = "test"};
	queue_init(&disk,
	           &(struct block_disk_description){.driver = &driver, .queue_depth = queue_depth});
	partition = (struct block_device){
		.disk = &disk, .first_sector = FIRST_SECTOR, .sectors = SECTORS};
	wrap_init(&disk.wrap,
	          &(struct block_device){.disk = &disk, .sectors = FIRST_SECTOR + SECTORS});
}

static void done(struct block_request *request, int status)
{
	assert_false(disk.lock.holder);
	assert_int_equal(statuses[request - requests], PENDING);
	statuses[request - requests] = status;
}

/* Returns the request's number. */
static unsigned submit_pages(enum block_operation operation, uint64_t sector, unsigned count,
                             bool urgent)
{
	static struct block_segment pages[BLOCK_MAX_SEGMENTS];

	for (unsigned i = 0; i < count; i++)
		pages[i] = (struct block_segment){.physical = PAGE_SIZE, .bytes = PAGE_SIZE};
	requests[submitted] = (struct block_request){.operation = operation,
	                                             .urgent = urgent,
	                                             .sector = sector,
	                                             .segments = pages,
	                                             .segment_count = count,
	                                             .done = done};
	statuses[submitted] = PENDING;
	block_submit(&partition, &requests[submitted]);
	return submitted++;
}

/* Submits an urgent read, or a write that nobody waits for, of one page. */
static unsigned submit(enum block_operation operation, uint64_t sector)
{
	return submit_pages(operation, sector, 1, operation == BLOCK_READ);
}

static void submit_batch(enum block_operation operation, unsigned count)
{
	while (count--)
		submit(operation, 0);
	block_kick(&partition);
}

static unsigned slot_of(unsigned number)
{
	for (unsigned slot = 0; slot < BLOCK_MAX_QUEUE_DEPTH; slot++)
		if (hardware.slots[slot] == &requests[number])
			return slot;
	return NO_SLOT;
}

static void finish_silently(unsigned number)
{
	hardware.finished_slot = slot_of(number);
	assert_int_not_equal(hardware.finished_slot, NO_SLOT);
	hardware.slots[hardware.finished_slot] = NULL;
}

static void finish(unsigned number)
{
	finish_silently(number);
	block_interrupt(&disk);
	assert_int_equal(statuses[number], 0);
}

static void pass_seconds(unsigned seconds)
{
	for (uint64_t ns = 0; ns < seconds * NS_PER_SECOND; ns += WATCHDOG_TICK_NS)
		watchdog_tick(&disk);
}

static void no_request_leaves_its_partition(void **state)
{
	make_disk(4);
	assert_int_equal(statuses[submit(BLOCK_WRITE, SECTORS - 7)], -EINVAL);
	assert_int_equal(statuses[submit(BLOCK_WRITE, UINT64_MAX - 3)], -EINVAL);
	partition.read_only = true;
	assert_int_equal(statuses[submit(BLOCK_WRITE, 0)], -EROFS);

	submit(BLOCK_READ, SECTORS - 8);
	block_kick(&partition);
	assert_int_equal(hardware.slots[0]->disk_sector, FIRST_SECTOR + SECTORS - 8);
	assert_null(hardware.slots[1]);
}

static void no_request_starts_inside_a_logical_block(void **state)
{
	make_disk(4);
	partition.traits.logical_block_sectors = 8;
	assert_int_equal(statuses[submit(BLOCK_WRITE, 4)], -EINVAL);
	assert_int_equal(statuses[submit(BLOCK_WRITE, 8)], PENDING);
}

static void a_batch_costs_one_notification(void **state)
{
	make_disk(BLOCK_MAX_QUEUE_DEPTH);
	submit_batch(BLOCK_READ, BLOCK_MAX_QUEUE_DEPTH);
	for (unsigned number = BLOCK_MAX_QUEUE_DEPTH; number--;)
		finish(number);
	assert_int_equal(hardware.notifications, 1);
}

static void writes_leave_room_for_reads(void **state)
{
	make_disk(BLOCK_MAX_QUEUE_DEPTH);
	submit_batch(BLOCK_WRITE, 50);
	submit_batch(BLOCK_READ, 1);
	finish(50);
}

static void reads_pass_writes_but_do_not_starve_them(void **state)
{
	make_disk(1);
	submit(BLOCK_WRITE, 0);
	submit_batch(BLOCK_READ, 20);
	for (unsigned number = 1; number <= 16; number++)
		finish(number);
	finish(0);
	finish(17);
}

static void urgent_requests_pass_reads_ahead_which_pass_writes_behind(void **state)
{
	make_disk(1);

	unsigned behind = submit_pages(BLOCK_WRITE, 0, 1, false);
	unsigned ahead = submit_pages(BLOCK_READ, 0, 1, false);
	unsigned sync = submit_pages(BLOCK_WRITE, 0, 1, true);
	unsigned fault = submit_pages(BLOCK_READ, 0, 1, true);

	block_kick(&partition);
	finish(sync);
	finish(fault);
	finish(ahead);
	finish(behind);
}

static void large_background_writes_go_to_the_device_one_at_a_time(void **state)
{
	make_disk(BLOCK_MAX_QUEUE_DEPTH);
	for (unsigned number = 0; number < 4; number++)
		submit_pages(BLOCK_WRITE, 0, BLOCK_MAX_SEGMENTS, false);
	for (unsigned number = 0; number < 3; number++) {
		unsigned sync = submit_pages(BLOCK_WRITE, 0, 1, true);

		block_kick(&partition);
		finish(sync);
		assert_int_equal(slot_of(number + 1), NO_SLOT);
		finish(number);
	}
}

static uint64_t served[ARRAY_SIZE(requests)];
static unsigned served_count;

static int transfer(void *context, const struct block_request *request)
{
	served[served_count++] = request - requests;
	return 0;
}

static void a_blocking_driver_gets_urgent_requests_first_and_starves_no_lane(void **state)
{
	static const struct block_driver card = {.transfer = transfer};

	make_disk(0);
	disk.driver = &card;

	unsigned behind = submit_pages(BLOCK_WRITE, 0, 1, false);
	unsigned ahead = submit_pages(BLOCK_READ, 0, 1, false);

	submit_batch(BLOCK_READ, 40);
	while (queue_transfer_one(&disk))
		;
	assert_int_equal(served_count, 42);
	assert_int_equal(served[0], ahead + 1);
	assert_int_equal(served[16], behind);
	assert_int_equal(served[17], ahead);
}

static void a_slow_device_is_never_reset(void **state)
{
	make_disk(BLOCK_MAX_QUEUE_DEPTH);
	submit_batch(BLOCK_WRITE, 100);
	for (unsigned number = 0; number < 100; number++) {
		pass_seconds(4);
		finish(number);
	}
	assert_int_equal(hardware.resets, 0);
}

static void a_very_slow_device_is_given_more_time(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_WRITE, 1);
	pass_seconds(5 + 10 + 20 + 40 + 60);
	finish(0);
	assert_int_equal(hardware.resets, 4);
}

static void a_lost_interrupt_needs_no_reset(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_READ, 1);
	finish_silently(0);
	pass_seconds(1);
	assert_int_equal(statuses[0], 0);
	assert_int_equal(hardware.resets, 0);
}

static void a_lost_request_is_retried_though_others_finish(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_WRITE, 2);
	for (unsigned second = 0; second < 6; second++) {
		submit_batch(BLOCK_READ, 1);
		finish(submitted - 1);
		pass_seconds(1);
	}
	assert_int_equal(hardware.resets, 1);
	finish(0);
	finish(1);
}

static void what_finishes_during_a_reset_is_not_done_twice(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_WRITE, 2);
	hardware.finishes_on_stop = slot_of(0);
	pass_seconds(6);
	assert_int_equal(statuses[0], 0);
	assert_int_equal(slot_of(0), NO_SLOT);
	finish(1);
}

static void a_dead_device_fails_everything_then_gets_another_chance(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_WRITE, 10);
	pass_seconds(160);
	for (unsigned number = 0; number < 10; number++)
		assert_int_equal(statuses[number], -ETIMEDOUT);
	assert_int_equal(statuses[submit(BLOCK_READ, 0)], -ETIMEDOUT);

	pass_seconds(60);
	submit_batch(BLOCK_READ, 1);
	finish(submitted - 1);
}

static void one_hopeless_request_fails_alone(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_READ, 2);
	pass_seconds(100);
	finish(1);
	submit_batch(BLOCK_READ, 1);
	pass_seconds(58);
	assert_int_equal(statuses[0], -ETIMEDOUT);
	finish(2);
}

static void a_failed_reset_fails_the_requests(void **state)
{
	make_disk(4);
	hardware.reset_result = -EIO;
	submit_batch(BLOCK_WRITE, 1);
	pass_seconds(6);
	assert_int_equal(statuses[0], -ETIMEDOUT);
}

static void a_device_that_will_not_stop_keeps_its_buffers(void **state)
{
	make_disk(1);
	hardware.stop_result = -ETIMEDOUT;
	submit_batch(BLOCK_READ, 2);
	pass_seconds(1000);
	assert_int_equal(statuses[0], PENDING);
	assert_int_equal(statuses[1], -ETIMEDOUT);

	hardware.stop_result = 0;
	pass_seconds(1);
	finish(0);
	submit_batch(BLOCK_READ, 1);
	finish(2);
}

static void a_closed_queue_finishes_what_it_started_and_no_more(void **state)
{
	make_disk(1);
	submit_batch(BLOCK_WRITE, 2);
	assert_false(queue_close(&disk));
	finish(0);
	assert_true(queue_close(&disk));
	assert_int_equal(slot_of(1), NO_SLOT);
}

static void completions_of_idle_slots_are_ignored(void **state)
{
	make_disk(4);
	submit_batch(BLOCK_READ, 1);
	for (unsigned slot = 1; slot < 100; slot++) {
		hardware.finished_slot = slot;
		block_interrupt(&disk);
	}
	finish(0);
}

static void idle_cores_poll_for_urgent_reads_only(void **state)
{
	make_disk(4);
	submit_pages(BLOCK_READ, 0, 1, false);
	submit_batch(BLOCK_WRITE, 1);
	finish_silently(0);
	assert_false(poll_for_read(&disk));
	submit_batch(BLOCK_READ, 1);
	finish_silently(2);
	assert_true(poll_for_read(&disk));
	assert_int_equal(statuses[2], 0);
}

static void a_slow_device_is_seldom_polled(void **state)
{
	unsigned polls = 0;

	make_disk(4);
	submit_batch(BLOCK_READ, 1);
	for (unsigned chance = 0; chance < 1000; chance++)
		polls += poll_for_read(&disk);
	assert_in_range(polls, 2, 30);
}

static int try_discard(uint64_t sector, uint32_t sectors)
{
	requests[submitted] = (struct block_request){.operation = BLOCK_DISCARD,
	                                             .sector = sector,
	                                             .discard_sectors = sectors,
	                                             .done = done};
	statuses[submitted] = PENDING;
	block_submit(&partition, &requests[submitted]);
	return statuses[submitted++];
}

static void a_discard_keeps_to_its_partition_and_to_whole_units(void **state)
{
	make_disk(4);
	assert_int_equal(try_discard(8, 16), -EINVAL);

	/* The partition starts half way through a unit. */
	partition.traits =
		(struct block_traits){.max_discard_sectors = 64, .discard_unit_sectors = 16};
	assert_int_equal(try_discard(8, 64), PENDING);
	assert_int_equal(try_discard(8, 80), -EINVAL);
	assert_int_equal(try_discard(8, 8), -EINVAL);
	assert_int_equal(try_discard(0, 16), -EINVAL);
	assert_int_equal(try_discard(SECTORS - 8, 16), -EINVAL);
	partition.read_only = true;
	assert_int_equal(try_discard(8, 16), -EROFS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_request_leaves_its_partition),
		cmocka_unit_test(no_request_starts_inside_a_logical_block),
		cmocka_unit_test(a_batch_costs_one_notification),
		cmocka_unit_test(writes_leave_room_for_reads),
		cmocka_unit_test(reads_pass_writes_but_do_not_starve_them),
		cmocka_unit_test(urgent_requests_pass_reads_ahead_which_pass_writes_behind),
		cmocka_unit_test(large_background_writes_go_to_the_device_one_at_a_time),
		cmocka_unit_test(a_blocking_driver_gets_urgent_requests_first_and_starves_no_lane),
		cmocka_unit_test(a_slow_device_is_never_reset),
		cmocka_unit_test(a_very_slow_device_is_given_more_time),
		cmocka_unit_test(a_lost_interrupt_needs_no_reset),
		cmocka_unit_test(a_lost_request_is_retried_though_others_finish),
		cmocka_unit_test(what_finishes_during_a_reset_is_not_done_twice),
		cmocka_unit_test(a_dead_device_fails_everything_then_gets_another_chance),
		cmocka_unit_test(one_hopeless_request_fails_alone),
		cmocka_unit_test(a_failed_reset_fails_the_requests),
		cmocka_unit_test(a_device_that_will_not_stop_keeps_its_buffers),
		cmocka_unit_test(a_closed_queue_finishes_what_it_started_and_no_more),
		cmocka_unit_test(completions_of_idle_slots_are_ignored),
		cmocka_unit_test(idle_cores_poll_for_urgent_reads_only),
		cmocka_unit_test(a_slow_device_is_seldom_polled),
		cmocka_unit_test(a_discard_keeps_to_its_partition_and_to_whole_units),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
