/* Which first pages are a swap header, and what is said about the others. */
#include <byteswap.h>
#include <string.h>

#include "tests/host/mm/rig.h"

#define PAGES 100

/* Positions in the header, in 32-bit words. */
enum {
	VERSION = 256,
	LAST_PAGE,
	BAD_COUNT,
	BAD_PAGES = 384
};

struct header {
	uint32_t words[65536 / sizeof(uint32_t)];
};

static struct header signed_header(size_t page_size, const char *signature)
{
	struct header header = {.words = {[VERSION] = 1, [LAST_PAGE] = PAGES - 1}};

	memcpy((char *)header.words + page_size - 10, signature, 10);
	return header;
}

static struct header header_with(size_t position, uint32_t value)
{
	struct header header = signed_header(EBB_PAGE_SIZE, "SWAPSPACE2");

	header.words[position] = value;
	return header;
}

static void assert_refused(struct header header, const char *cause)
{
	bool is_signed = false;
	const char *problem = ebb_swap_header_problem(&header, sizeof(header), PAGES, &is_signed);

	assert_non_null(problem);
	assert_true(is_signed);
	if (!strstr(problem, cause))
		fail_msg("'%s' does not mention '%s'", problem, cause);
}

/* Swap to a disk with this header until every slot is full. */
static struct rig fill_area(struct header header, uint32_t expected_slots)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);

	rig.disk = sim_disk_create(rig.sim, PAGES - 1);
	memcpy(rig.disk->bytes, &header, EBB_PAGE_SIZE);
	assert_ok(sim_swap_on(rig.disk));
	assert_int_equal(stat_of(rig, swap_total), expected_slots);
	verify(paged_out(rig.process, expected_slots), 1);
	return rig;
}

static void a_blank_disk_is_refused_and_never_written(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);
	struct sim_disk *disk = sim_disk_create(rig.sim, PAGES);
	bool is_signed = true;

	memset(disk->bytes, 0, EBB_PAGE_SIZE);
	assert_non_null(ebb_swap_header_problem(disk->bytes, EBB_PAGE_SIZE, PAGES, &is_signed));
	assert_false(is_signed);
	assert_non_null(ebb_swap_header_problem(disk->bytes, 512, 0, &is_signed));
	assert_int_equal(sim_swap_on(disk), -EBB_EINVAL);
	assert_int_equal(disk->traffic.writes, 0);
	rig_finish(&rig);
}

static void each_refusal_names_its_cause(void **state)
{
	assert_refused(signed_header(16384, "SWAPSPACE2"), "page");
	assert_refused(signed_header(65536, "SWAPSPACE2"), "page");
	assert_refused(signed_header(EBB_PAGE_SIZE, "S1SUSPEND"), "hibernat");
	assert_refused(header_with(VERSION, 2), "version");
	assert_refused(header_with(LAST_PAGE, PAGES), "device");
	assert_refused(header_with(LAST_PAGE, UINT32_MAX), "device");
	assert_refused(header_with(LAST_PAGE, 0), "");
	assert_refused(header_with(BAD_COUNT, 638), "bad");
	assert_refused(header_with(BAD_COUNT, 1), "bad");
}

static void pages_past_the_header_s_last_are_never_written(void **state)
{
	struct rig rig = fill_area(header_with(LAST_PAGE, 70), 70);

	for (size_t page = 71; page < PAGES; page++)
		assert_int_equal(rig.disk->write_counts[page], 0);
	rig_finish(&rig);
}

static void listed_bad_pages_are_never_written(void **state)
{
	struct header header = header_with(BAD_COUNT, 3);

	header.words[BAD_PAGES] = 7;
	header.words[BAD_PAGES + 1] = 64;
	header.words[BAD_PAGES + 2] = 7;

	struct rig rig = fill_area(header, PAGES - 3);

	assert_int_equal(rig.disk->write_counts[7] + rig.disk->write_counts[64], 0);
	rig_finish(&rig);
}

static void a_header_of_the_other_byte_order_is_accepted(void **state)
{
	struct header header = header_with(VERSION, bswap_32(1));

	header.words[LAST_PAGE] = bswap_32(50);
	header.words[BAD_COUNT] = bswap_32(1);
	header.words[BAD_PAGES] = bswap_32(9);

	struct rig rig = fill_area(header, 49);

	assert_int_equal(rig.disk->write_counts[9], 0);
	rig_finish(&rig);
}

static void a_formatted_header_is_that_of_mkswap(void **state)
{
	struct header made, expected = signed_header(EBB_PAGE_SIZE, "SWAPSPACE2");

	memset(&made, 0xff, sizeof(made));
	assert_int_equal(ebb_swap_header_format(&made, 0), -EBB_EINVAL);
	assert_int_equal(ebb_swap_header_format(&made, 1), -EBB_EINVAL);
	assert_ok(ebb_swap_header_format(&made, PAGES));
	assert_memory_equal(&made, &expected, EBB_PAGE_SIZE);
	assert_ok(ebb_swap_header_format(&made, UINT64_C(1) << 40));
	assert_int_equal(made.words[LAST_PAGE], UINT32_MAX - 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_formatted_header_is_that_of_mkswap),
		cmocka_unit_test(a_blank_disk_is_refused_and_never_written),
		cmocka_unit_test(each_refusal_names_its_cause),
		cmocka_unit_test(pages_past_the_header_s_last_are_never_written),
		cmocka_unit_test(listed_bad_pages_are_never_written),
		cmocka_unit_test(a_header_of_the_other_byte_order_is_accepted),
	};

	return run_with_default_policy(tests);
}
