/*
 * The check for counterfeit cards, over a disk that wraps wherever a test says. The disk aborts a
 * test at any write that passes the wrap or leaves the partitions, so a power cut at any moment
 * would do no harm.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "drivers/block/disk.h"
#include "lib/errno.h"
#include "tests/host/drivers/block/fake_kernel.h"

#define MEBI    (MIB / BLOCK_SECTOR_SIZE)
#define GIBI    (1024 * MEBI)
#define PAGE    (PAGE_SIZE / BLOCK_SECTOR_SIZE)
#define RUN     (BLOCK_MAX_SEGMENTS * PAGE)
#define PENDING 1

enum content {
	BLANK,
	TABLE,
	MARK,
	HEADER,
	DATA,
	CONTENTS
};

struct layout {
	uint64_t claimed, boot_start, swap_start; /* both starts are 0 if swap has the whole disk */
	bool has_marks;
};

static const struct layout image = {128 * MEBI, 4 * MEBI, 44 * MEBI, true};
static const struct layout far_image = {128 * GIBI, 120 * MEBI, 120 * GIBI + 120 * MEBI, true};
static const struct layout by_hand = {128 * MEBI, 63, 36 * MEBI + 63, false};
static const struct layout far_by_hand = {128 * GIBI, MEBI, 120 * GIBI, false};
static const struct layout whole_disk = {128 * MEBI, 0, 0, false};

static uint8_t sectors_of[CONTENTS][BLOCK_SECTOR_SIZE];
static struct block_disk disk;

static struct {
	struct block_device whole, boot, swap;
	uint64_t real;
	uint8_t *contents; /* of each real sector */
	uint64_t lent_first, lent;
	int read_error;
	unsigned reads_to_fail;
	bool refuses_marks;
	uint64_t reads, sectors_read, marks_written;
} card;

struct block_device *block_device_at(unsigned index)
{
	struct block_device *devices[] = {&card.whole, &card.boot, &card.swap};

	return index < (card.swap.partition ? ARRAY_SIZE(devices) : 1) ? devices[index] : NULL;
}

static int write_sectors(uint64_t first, uint64_t count, enum content content)
{
	assert_in_range(first, card.boot.first_sector, card.real - count);
	if (content == MARK) {
		assert_int_equal(first, card.swap.first_sector + card.lent_first);
		assert_int_equal(count, card.lent);
		if (card.refuses_marks)
			return -EIO;
		card.marks_written += count;
	}
	memset(card.contents + first, content, count);
	return 0;
}

static int transfer(void *context, const struct block_request *request)
{
	uint64_t sector = request->disk_sector;

	if (request->operation == BLOCK_FLUSH)
		return 0;
	if (request->operation == BLOCK_DISCARD)
		return write_sectors(sector, request->discard_sectors, BLANK);
	if (request->operation == BLOCK_WRITE) {
		void *data = (void *)request->segments[0].physical;

		return write_sectors(sector, request->bytes / BLOCK_SECTOR_SIZE,
		                     memcmp(data, sectors_of[MARK], BLOCK_SECTOR_SIZE) ? DATA
		                                                                       : MARK);
	}
	if (card.reads_to_fail && card.reads_to_fail--)
		return card.read_error;
	card.reads++;
	for (unsigned i = 0; i < request->segment_count; i++)
		for (size_t at = 0; at < request->segments[i].bytes; at += BLOCK_SECTOR_SIZE)
			memcpy((void *)(request->segments[i].physical + at),
			       sectors_of[card.contents[sector++ % card.real]], BLOCK_SECTOR_SIZE);
	card.sectors_read += sector - request->disk_sector;
	return 0;
}

static void serve_disk(void)
{
	assert_true(queue_transfer_one(&disk));
}

static struct block_device device_of(unsigned partition, uint64_t first, uint64_t end)
{
	return (struct block_device){.disk = &disk,
	                             .partition = partition,
	                             .first_sector = first,
	                             .sectors = end - first,
	                             .traits.max_discard_sectors = RUN};
}

/* The swap header lands wherever the card puts it. */
static void insert_card(const struct layout *layout, uint64_t real)
{
	static const struct block_driver driver = {.transfer = transfer};

	free(card.contents);
	memset(&card, 0, sizeof(card));
	card.whole = device_of(0, 0, layout->claimed);
	card.boot = device_of(1, layout->boot_start, layout->swap_start);
	card.swap = device_of(layout->swap_start ? 2 : 0, layout->swap_start, layout->claimed);
	card.real = real;
	card.contents = calloc(real, 1);
	if (layout->has_marks)
		memset(card.contents, MARK, layout->boot_start);
	for (unsigned i = 0; i < PAGE; i++)
		card.contents[(layout->swap_start + i) % real] = i == 2 ? HEADER : BLANK;
	if (layout->swap_start)
		card.contents[0] = TABLE;

	memset(&disk, 0, sizeof(disk));
	queue_init(&disk, &(struct block_disk_description){.driver = &driver});
	wrap_init(&disk.wrap, &card.whole);
	fake_kernel.messages = 0;
}

static uint64_t swap_on(void)
{
	uint64_t real = block_real_sectors(&card.swap);

	card.lent = block_lend(&card.swap, real, &card.lent_first);
	return real;
}

static void note_status(struct block_request *request, int status)
{
	*(int *)request->context = status;
}

/* Runs the disk's two threads until neither has anything to do. */
static int request_run(struct block_device *device, enum block_operation operation, uint64_t sector,
                       unsigned pages)
{
	static uint8_t page[PAGE_SIZE] ALIGNED(PAGE_SIZE);
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	int status = PENDING;
	struct block_request request = {.operation = operation,
	                                .sector = sector,
	                                .segments = segments,
	                                .discard_sectors = pages * PAGE,
	                                .done = note_status,
	                                .context = &status};

	while (operation != BLOCK_DISCARD && request.segment_count < pages)
		segments[request.segment_count++] =
			(struct block_segment){(paddr_t)page, PAGE_SIZE};
	block_submit(device, &request);
	while (queue_transfer_one(&disk) || wrap_work(&disk))
		;
	return status;
}

static int write_run(struct block_device *device, uint64_t sector)
{
	return request_run(device, BLOCK_WRITE, sector, BLOCK_MAX_SEGMENTS);
}

/* Writes in order until that is refused. Returns how far on the disk it came. */
static uint64_t fill(struct block_device *device)
{
	uint64_t sector = PAGE;

	for (; sector + RUN <= device->sectors; sector += RUN) {
		if (device == &card.swap && sector < card.lent_first + card.lent &&
		    sector + RUN > card.lent_first)
			sector = card.lent_first + card.lent;

		int status = write_run(device, sector);

		if (status) {
			assert_int_equal(status, -ENOSPC);
			break;
		}
	}
	return device->first_sector + sector;
}

static void expect_wrap_found(void)
{
	assert_int_equal(disk.wrap.end, card.real);
	assert_int_equal(fake_kernel.messages, 1);
}

static void boot_stops_at_a_wrap_of_any_size_with_or_without_swap(void **state)
{
	for (uint64_t real = 5 * MEBI; real < 43 * MEBI; real += real % 2 ? MEBI + 1 : 1023) {
		insert_card(&image, real);
		if (real % 3 == 0)
			assert_int_equal(swap_on(), 0);
		assert_in_range(fill(&card.boot), real - RUN, real);
		expect_wrap_found();
	}
}

static void swap_stops_at_a_wrap_of_any_size_and_little_is_given_up(void **state)
{
	const struct layout *layouts[] = {&image, &by_hand, &whole_disk};
	static const uint64_t sizes[] = {44 * MEBI + 9,  44 * MEBI + 700, 45 * MEBI + 1,
	                                 48 * MEBI,      64 * MEBI,       50000000 / 512,
	                                 100 * MEBI - 5, 125 * MEBI + 77, 127 * MEBI + 3};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(sizes); j++) {
			insert_card(layouts[i], sizes[j]);
			swap_on();
			assert_in_range(fill(&card.swap), sizes[j] - RUN, sizes[j]);
			expect_wrap_found();
		}
	}
}

static void a_wrap_is_found_on_a_disk_of_4_kib_blocks(void **state)
{
	const struct layout *layouts[] = {&image, &whole_disk};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		insert_card(layouts[i], 45 * MEBI + 3 * PAGE);
		disk.wrap.disk.traits.logical_block_sectors = PAGE;
		card.swap.traits.logical_block_sectors = PAGE;
		swap_on();
		assert_in_range(fill(&card.swap), card.real - RUN, card.real);
		expect_wrap_found();
	}
}

static void a_wrap_below_the_swap_partition_is_found_before_swap_writes(void **state)
{
	const struct {
		const struct layout *layout;
		uint64_t real;
		bool is_found_at_once;
	} cases[] = {
		{&image, 37 * MEBI + 24, true},      {&image, 40 * MEBI + 8, true},
		{&image, 42 * MEBI, true},           {&far_image, 7 * GIBI + 12345, true},
		{&far_image, 119 * GIBI + 1, false}, {&by_hand, 17 * MEBI, true},
		{&by_hand, 33 * MEBI + 24, false},   {&by_hand, 36 * MEBI + 200, false},
		{&far_by_hand, 8 * GIBI, true},      {&far_by_hand, 120 * GIBI + 100, false},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		insert_card(cases[i].layout, cases[i].real);
		assert_int_equal(swap_on() == 0, cases[i].is_found_at_once);
		assert_int_equal(write_run(&card.swap, 2 * RUN), -ENOSPC);
		expect_wrap_found();
	}
}

/* Around a half and a third of the swap partition's start, and just below it. */
static void a_swap_header_that_has_landed_among_the_marks_hides_no_wrap(void **state)
{
	for (uint64_t laps = 1; laps <= 3; laps++) {
		uint64_t largest = (image.swap_start - 1) / laps;

		for (uint64_t real = largest; image.swap_start - laps * real < image.boot_start;
		     real -= largest - real < PAGE ? 1 : 7) {
			insert_card(&image, real);
			assert_int_equal(swap_on(), 0);
			expect_wrap_found();
		}
	}
}

static void a_power_of_two_is_known_from_the_start(void **state)
{
	insert_card(&image, 64 * MEBI);
	assert_int_equal(swap_on(), 20 * MEBI);
	insert_card(&whole_disk, 64 * MEBI);
	assert_int_equal(swap_on(), 64 * MEBI);
}

static void past_a_wrap_nothing_is_discarded_or_read(void **state)
{
	insert_card(&image, 37 * MEBI + 24);
	assert_int_equal(request_run(&card.boot, BLOCK_DISCARD, 33 * MEBI, 4), -ENOSPC);
	assert_int_equal(request_run(&card.boot, BLOCK_DISCARD, 33 * MEBI, 3), 0);
	assert_int_equal(request_run(&card.boot, BLOCK_READ, 33 * MEBI, 4), -EIO);
	assert_int_equal(request_run(&card.boot, BLOCK_READ, 33 * MEBI, 3), 0);
}

static void a_genuine_card_is_used_to_its_end_and_pays_little(void **state)
{
	insert_card(&image, image.claimed);
	assert_int_equal(swap_on(), card.swap.sectors);
	assert_in_range(fill(&card.swap), image.claimed - RUN, image.claimed);
	assert_in_range(card.reads, 1, 64);
	assert_int_equal(card.lent + card.marks_written + fake_kernel.messages, 0);

	insert_card(&whole_disk, whole_disk.claimed);
	assert_int_equal(swap_on(), card.swap.sectors);
	assert_int_equal(write_run(&card.swap, PAGE), 0);
	assert_int_equal(card.marks_written, 0);
	assert_in_range(fill(&card.swap), whole_disk.claimed - RUN, whole_disk.claimed);
	assert_in_range(card.sectors_read, 1, whole_disk.claimed / 30);
	assert_int_equal(card.marks_written, RUN);
	assert_int_equal(fake_kernel.messages, 0);
}

static void swap_that_lies_far_in_costs_few_reads(void **state)
{
	const struct layout *layouts[] = {&far_image, &far_by_hand};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		insert_card(layouts[i], layouts[i]->claimed);
		assert_int_equal(swap_on(), card.swap.sectors);
		assert_in_range(card.reads, 1, 560);
		assert_int_equal(card.marks_written, 0);
		assert_int_equal(write_run(&card.swap, 2 * RUN), 0);
		assert_in_range(card.reads, 1, 1100);
		assert_in_range(card.sectors_read, 1, 5 * MEBI);
	}
}

static void copies_of_the_table_and_the_marks_in_a_file_are_no_wrap(void **state)
{
	insert_card(&image, image.claimed);
	memcpy(card.contents + 16 * MEBI, card.contents, 4 * MEBI);
	assert_int_equal(swap_on(), card.swap.sectors);
	assert_int_equal(fake_kernel.messages, 0);
}

static void only_the_marks_that_are_left_are_relied_on(void **state)
{
	for (uint64_t real = 20 * MEBI + 101; real < 24 * MEBI; real += MEBI / 2) {
		insert_card(&image, real);
		memset(card.contents + MEBI, DATA, 3 * MEBI);
		assert_int_equal(swap_on(), 0);
		expect_wrap_found();
	}
}

/* As FAT does with its dirty flag, on a disk without partitions. */
static void rewrite_landmark(void)
{
	static uint8_t sector[BLOCK_SECTOR_SIZE] ALIGNED(BLOCK_SECTOR_SIZE);

	assert_int_equal(block_write(&card.whole, 2, sector, 1), 0);
}

static void a_landmark_that_is_rewritten_is_read_again(void **state)
{
	insert_card(&whole_disk, 48 * MEBI);
	assert_int_equal(block_real_sectors(&card.whole), whole_disk.claimed);
	rewrite_landmark();
	assert_int_equal(write_run(&card.whole, 48 * MEBI), -ENOSPC);
}

/* The check's thread gets a turn if it can have its lock, and its reads overtake the write. */
static void check_then_serve_disk(void)
{
	fake_kernel.on_wait = serve_disk;
	if (!disk.wrap.probing.state) {
		struct lane *writes = &disk.lanes[LANE_URGENT];
		struct list *write = writes->waiting.next;

		list_remove(write);
		assert_int_equal(block_real_sectors(&card.whole), whole_disk.claimed);
		list_append(&writes->waiting, write);
	}
	serve_disk();
}

static void a_landmark_is_not_read_while_it_is_being_rewritten(void **state)
{
	insert_card(&whole_disk, 48 * MEBI);
	fake_kernel.on_wait = check_then_serve_disk;
	rewrite_landmark();
	assert_int_equal(write_run(&card.whole, 48 * MEBI), -ENOSPC);
}

static void pages_that_were_given_back_are_not_relied_on(void **state)
{
	insert_card(&whole_disk, 48 * MEBI);
	swap_on();
	assert_int_equal(write_run(&card.swap, 8 * MEBI), 0);
	block_end_loan(&card.swap);
	assert_int_equal(write_run(&card.swap, card.lent_first), 0);
	assert_int_equal(write_run(&card.swap, 48 * MEBI), -ENOSPC);
}

static void a_read_that_fails_proves_nothing(void **state)
{
	insert_card(&image, 49 * MEBI + 1);
	swap_on();
	card.read_error = -ETIMEDOUT;
	card.reads_to_fail = 1;
	assert_int_equal(write_run(&card.swap, 20 * MEBI), -ETIMEDOUT);
	card.read_error = -EIO;
	card.reads_to_fail = 3;
	assert_int_equal(write_run(&card.swap, 20 * MEBI), -ENOSPC);
	expect_wrap_found();
}

static void without_marks_a_round_size_is_found(void **state)
{
	insert_card(&by_hand, 21 * MEBI);
	assert_in_range(fill(&card.boot), 21 * MEBI - RUN, 21 * MEBI);
	assert_in_range(card.reads, 1, 32);

	insert_card(&by_hand, 49 * MEBI);
	swap_on();
	card.refuses_marks = true;
	assert_in_range(fill(&card.swap), 49 * MEBI - RUN, 49 * MEBI);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(boot_stops_at_a_wrap_of_any_size_with_or_without_swap),
		cmocka_unit_test(swap_stops_at_a_wrap_of_any_size_and_little_is_given_up),
		cmocka_unit_test(a_wrap_is_found_on_a_disk_of_4_kib_blocks),
		cmocka_unit_test(a_wrap_below_the_swap_partition_is_found_before_swap_writes),
		cmocka_unit_test(a_swap_header_that_has_landed_among_the_marks_hides_no_wrap),
		cmocka_unit_test(a_power_of_two_is_known_from_the_start),
		cmocka_unit_test(past_a_wrap_nothing_is_discarded_or_read),
		cmocka_unit_test(a_genuine_card_is_used_to_its_end_and_pays_little),
		cmocka_unit_test(swap_that_lies_far_in_costs_few_reads),
		cmocka_unit_test(copies_of_the_table_and_the_marks_in_a_file_are_no_wrap),
		cmocka_unit_test(only_the_marks_that_are_left_are_relied_on),
		cmocka_unit_test(a_landmark_that_is_rewritten_is_read_again),
		cmocka_unit_test(a_landmark_is_not_read_while_it_is_being_rewritten),
		cmocka_unit_test(pages_that_were_given_back_are_not_relied_on),
		cmocka_unit_test(a_read_that_fails_proves_nothing),
		cmocka_unit_test(without_marks_a_round_size_is_found),
	};

	for (enum content content = TABLE; content < CONTENTS; content++)
		sectors_of[content][100] = content;
	for (size_t at = 0; at < BLOCK_SECTOR_SIZE; at += 16)
		memcpy(sectors_of[MARK] + at, "Ebb's wrap mark\n", 16);
	fake_kernel.on_wait = serve_disk;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
