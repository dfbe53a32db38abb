/*
 * The check for counterfeit cards, over a disk that wraps wherever a test says. The disk aborts a
 * test at any write that lands outside the swap area, so a power cut at any moment would do no
 * harm.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "fs/swap/adapter.h"
#include "fs/swap/frontier.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/log.h"
#include "kernel/random.h"
#include "kernel/wait.h"
#include "lib/errno.h"

#define MEBI    (MIB / BLOCK_SECTOR_SIZE)
#define CLAIMED (256 * MEBI)
#define RUN     (BLOCK_MAX_SEGMENTS * SECTORS_PER_PAGE)
#define PENDING 1

static struct {
	struct block_device whole, area;
	uint64_t real;
	uint64_t *contents; /* only the first 8 bytes of each sector; the rest repeat them */
	struct block_request *queue[4];
	unsigned queued;
	int probe_error; /* for the reads and writes of the check */
	unsigned sectors_read, reports;
} card;

static void transfer_sector(enum block_operation operation, uint64_t sector, uint64_t *words)
{
	assert_in_range(sector, 0, CLAIMED - 1);
	if (operation == BLOCK_WRITE) {
		assert_in_range(sector, card.area.first_sector + SECTORS_PER_PAGE, card.real - 1);
		card.contents[sector] = words ? words[0] : 0;
		return;
	}
	for (size_t i = 0; words && i < BLOCK_SECTOR_SIZE / sizeof(*words); i++)
		words[i] = card.contents[sector % card.real];
	card.sectors_read++;
}

static int transfer(struct block_request *request)
{
	uint64_t sector = request->disk_sector;

	if (card.probe_error && request->segments)
		return card.probe_error;
	for (unsigned i = 0; i < request->segment_count; i++) {
		const struct block_segment *segment =
			request->segments ? &request->segments[i] : NULL;

		for (size_t at = 0; at < (segment ? segment->bytes : PAGE_SIZE);
		     at += BLOCK_SECTOR_SIZE)
			transfer_sector(request->operation, sector++,
			                segment ? (uint64_t *)(segment->physical + at) : NULL);
	}
	return 0;
}

void block_submit(struct block_device *device, struct block_request *request)
{
	request->disk_sector = device->first_sector + request->sector;
	request->bytes = 0;
	for (unsigned i = 0; request->segments && i < request->segment_count; i++)
		request->bytes += request->segments[i].bytes;
	card.queue[card.queued++] = request;
}

/* The newest request ends first. */
static void run_card(void)
{
	while (card.queued) {
		struct block_request *request = card.queue[--card.queued];

		request->done(request, transfer(request));
	}
}

int block_read(struct block_device *device, uint64_t sector, void *buffer, size_t sectors)
{
	transfer_sector(BLOCK_READ, sector, buffer);
	return 0;
}

struct block_device *block_whole_disk(const struct block_device *device)
{
	return &card.whole;
}

paddr_t virt_to_phys(const void *address)
{
	return (uintptr_t)address;
}

void block_kick(struct block_device *device)
{
}

void sleep_ns(uint64_t duration_ns)
{
	run_card();
}

void random_fill(void *buffer, size_t size)
{
	memset(buffer, 'm', size);
}

void log_message(const char *format, ...)
{
	card.reports++;
}

void spin_lock(struct spinlock *lock)
{
	assert_false(lock->holder++);
}

void spin_unlock(struct spinlock *lock)
{
	lock->holder = 0;
}

static struct wrap_survey insert_card(uint64_t first_sector, uint64_t real)
{
	struct wrap_survey survey;

	free(card.contents);
	memset(&card, 0, sizeof(card));
	card.whole.sectors = CLAIMED;
	card.area = (struct block_device){.first_sector = first_sector,
	                                  .sectors = CLAIMED - first_sector};
	card.real = real;
	card.contents = calloc(CLAIMED, sizeof(*card.contents));
	card.contents[0] = first_sector ? 'T' : 0;
	card.contents[(first_sector + 2) % real] = 'H';
	card.contents[(first_sector + 7) % real] = 'S';
	assert_int_equal(wrap_survey(&card.area, &survey), 0);
	return survey;
}

static struct ebb_swap_device guard_device(struct block_device *device, struct wrap_survey survey)
{
	static char header[PAGE_SIZE];
	struct ebb_swap_device area = {.device = device};

	assert_int_equal(ebb_swap_header_format(header, device->sectors / SECTORS_PER_PAGE), 0);
	assert_true(frontier_open(&area, header, &survey));
	assert_int_equal(card.queued, 0);
	card.sectors_read = 0;
	return area;
}

static struct ebb_swap_device guard(struct wrap_survey survey)
{
	return guard_device(&card.area, survey);
}

static void note_status(struct block_request *request, int status)
{
	*(int *)request->context = status;
}

struct ebb *memory_manager;

void ebb_swap_count_write(struct ebb *mm, const void *device, unsigned pages)
{
}

/* Swap's own writes have no data here. */
static int write_run_to(struct block_device *device, uint64_t sector)
{
	int status = PENDING;
	struct block_request request = {.operation = BLOCK_WRITE,
	                                .sector = sector,
	                                .segment_count = BLOCK_MAX_SEGMENTS,
	                                .done = note_status,
	                                .context = &status};

	frontier_submit(device, &request);
	run_card();
	return status;
}

static int write_run(uint64_t sector)
{
	return write_run_to(&card.area, sector);
}

/* Writes in order, as swap does, until that is refused. Returns how far on the disk it came. */
static uint64_t fill_card(uint64_t first_sector, uint64_t real)
{
	struct ebb_swap_device area = guard(insert_card(first_sector, real));
	uint64_t marks = area.borrowed_first * SECTORS_PER_PAGE, sector = SECTORS_PER_PAGE;
	uint64_t after_marks = marks + area.borrowed_pages * SECTORS_PER_PAGE;

	for (; sector + RUN <= card.area.sectors; sector += RUN) {
		if (sector < after_marks && sector + RUN > marks)
			sector = after_marks;
		if (write_run(sector) == -ENOSPC)
			break;
	}
	frontier_close(&card.area);
	return first_sector + sector;
}

static void a_wrap_is_found_at_any_size_and_little_is_given_up(void **state)
{
	static const uint64_t starts[] = {0, 63, 36 * MEBI};
	static const uint64_t sizes[] = {
		36 * MEBI + 9,   36 * MEBI + 700, 37 * MEBI + 1,  48 * MEBI,       64 * MEBI,
		100000000 / 512, 128 * MEBI - 1,  220 * MEBI - 5, 240 * MEBI + 77, 255 * MEBI + 3,
	};

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(sizes); j++) {
			assert_in_range(fill_card(starts[i], sizes[j]), sizes[j] - MEBI,
			                sizes[j] + MEBI);
			assert_int_equal(card.reports, 1);
		}
	}
}

static void an_honest_card_is_used_to_its_end_and_read_little(void **state)
{
	assert_in_range(fill_card(4 * MEBI, CLAIMED), CLAIMED - RUN, CLAIMED);
	assert_int_equal(card.reports, 0);
	assert_in_range(card.sectors_read, 1, CLAIMED / 40);
}

static void an_area_beyond_the_wrap_has_no_real_part(void **state)
{
	static const uint64_t sizes[] = {32 * MEBI, 50 * MEBI + MEBI / 4, 68 * MEBI};

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		assert_int_equal(insert_card(68 * MEBI, sizes[i]).real_sectors, 0);
}

static void a_wrap_that_one_area_finds_holds_for_the_whole_card(void **state)
{
	struct block_device far = {.first_sector = 128 * MEBI, .sectors = 64 * MEBI};
	struct wrap_survey survey;

	guard(insert_card(36 * MEBI, 100 * MEBI + 1));
	assert_int_equal(wrap_survey(&far, &survey), 0);
	guard_device(&far, survey);
	assert_int_equal(write_run(70 * MEBI), -ENOSPC);
	assert_int_equal(write_run_to(&far, MEBI), -ENOSPC);
	frontier_close(&far);
	frontier_close(&card.area);

	assert_int_equal(wrap_survey(&far, &survey), 0);
	assert_int_equal(survey.real_sectors, 0);
	assert_int_equal(wrap_survey(&card.area, &survey), 0);
	assert_int_equal(survey.real_sectors, 64 * MEBI);
	assert_int_equal(card.reports, 1);
}

static void what_lies_idle_is_not_checked(void **state)
{
	struct ebb_swap_device area = guard(insert_card(0, CLAIMED));

	frontier_shorten(&card.area, 16 * MEBI / SECTORS_PER_PAGE);
	assert_int_equal(write_run(area.borrowed_first * SECTORS_PER_PAGE), 0);
	assert_in_range(card.sectors_read, 1, 32);
	frontier_close(&card.area);
}

static void a_copy_of_the_table_in_a_file_is_no_wrap(void **state)
{
	struct wrap_survey survey = insert_card(68 * MEBI, CLAIMED);

	card.contents[16 * MEBI] = card.contents[0];
	assert_int_equal(wrap_survey(&card.area, &survey), 0);
	assert_int_equal(survey.real_sectors, card.area.sectors);
}

static void the_marks_are_neither_written_nor_discarded_until_the_check_is_over(void **state)
{
	uint64_t first = 36 * MEBI, end = CLAIMED;

	guard(insert_card(first, 100 * MEBI + 1));
	assert_int_equal(write_run(MEBI), 0);
	frontier_narrow(&card.area, &first, &end);
	assert_in_range(first, 36 * MEBI + MEBI / 2 + SECTORS_PER_PAGE, 37 * MEBI);
	assert_in_range(end, 37 * MEBI, 41 * MEBI);
	assert_int_equal(write_run(SECTORS_PER_PAGE), 0);
	assert_int_equal(card.reports, 1);
	frontier_close(&card.area);
}

static void a_disk_that_does_not_answer_proves_nothing(void **state)
{
	guard(insert_card(36 * MEBI, 48 * MEBI));
	card.probe_error = -ETIMEDOUT;
	assert_int_equal(write_run(20 * MEBI), -ETIMEDOUT);
	card.probe_error = 0;
	assert_int_equal(write_run(20 * MEBI), -ENOSPC);
	frontier_close(&card.area);
}

static void without_marks_samples_find_a_round_size(void **state)
{
	guard(insert_card(36 * MEBI, 48 * MEBI));
	card.probe_error = -EIO;
	assert_int_equal(write_run(MEBI), 0);
	card.probe_error = 0;
	assert_int_equal(write_run(11 * MEBI), 0);
	assert_int_equal(write_run(12 * MEBI), -ENOSPC);
	frontier_close(&card.area);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_wrap_is_found_at_any_size_and_little_is_given_up),
		cmocka_unit_test(an_honest_card_is_used_to_its_end_and_read_little),
		cmocka_unit_test(an_area_beyond_the_wrap_has_no_real_part),
		cmocka_unit_test(a_wrap_that_one_area_finds_holds_for_the_whole_card),
		cmocka_unit_test(what_lies_idle_is_not_checked),
		cmocka_unit_test(a_copy_of_the_table_in_a_file_is_no_wrap),
		cmocka_unit_test(
			the_marks_are_neither_written_nor_discarded_until_the_check_is_over),
		cmocka_unit_test(a_disk_that_does_not_answer_proves_nothing),
		cmocka_unit_test(without_marks_samples_find_a_round_size),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
