/* Encrypted swap. The pages here end in zeros, which is how plain text is known. */
#include <stdlib.h>
#include <string.h>

#include "tests/host/mm/rig.h"

#define PAGES       (3 * FRAMES)
#define NOISE       (EBB_PAGE_SIZE - 64)
#define MOST_NONCES 20000

static uint8_t nonces[MOST_NONCES][EBB_NONCE_BYTES];
static size_t nonce_count;

static bool has_plain_text(const void *page)
{
	static const char zeros[16];

	return memmem(page, EBB_PAGE_SIZE, zeros, sizeof(zeros));
}

static void note_nonce(void *device, const uint8_t nonce[EBB_NONCE_BYTES], void *page)
{
	if (has_plain_text(page)) {
		assert_at_most(nonce_count, MOST_NONCES - 1);
		memcpy(nonces[nonce_count++], nonce, EBB_NONCE_BYTES);
	}
	sim_cipher(device, nonce, page);
}

static int compare_nonces(const void *a, const void *b)
{
	return memcmp(a, b, EBB_NONCE_BYTES);
}

static struct rig start_card(unsigned compress_percent, uint32_t slots)
{
	struct rig rig = rig_start((struct sim_options){.has_cards = true,
	                                                .compress_percent = compress_percent,
	                                                .fault_ns = 20 * MICROSECONDS},
	                           0);

	rig.disk = sim_disk_create(rig.sim, slots);
	rig.disk->device.cipher = note_nonce;
	nonce_count = 0;
	assert_ok(sim_swap_on(rig.disk));
	return rig;
}

static size_t plain_slots(const struct sim_disk *disk)
{
	size_t count = 0;

	sim_run(disk->sim, 10 * MILLISECONDS); /* a write in flight has yet to change its slots */
	for (size_t page = 0; page < disk->device.pages; page++)
		count += disk->write_counts[page] && has_plain_text(disk->bytes + BYTES(page));
	return count;
}

static void the_reserve_goes_when_encryption_is_turned_off(void **state)
{
	struct rig rig = start_card(0, SLOTS);
	uint64_t wired;

	assert_ok(unmap(filled_with(rig.process, PAGES, NOISE)));
	wired = stat_of(rig, wired);
	sim_set(rig.sim, "vm.encrypt", "0");
	assert_at_most(stat_of(rig, wired), wired - 8);
	verify(filled_with(rig.process, PAGES, NOISE), 1);
	rig_finish(&rig);
}

static void the_frames_for_copies_go_back_while_the_pool_takes_every_page(void **state)
{
	struct rig rig = start_card(50, SLOTS);
	uint64_t idle = stat_of(rig, wired), writing;

	assert_ok(unmap(filled_with(rig.process, PAGES, NOISE)));
	sim_run(rig.sim, 10 * MILLISECONDS);
	writing = stat_of(rig, wired);
	assert_at_least(writing, idle + FRAMES / 64);
	assert_ok(unmap(filled_with(rig.process, 2 * FRAMES, POINTERS + EBB_PAGE_SIZE)));
	assert_at_least(stat_of(rig, pool_stores), FRAMES / 2);
	assert_at_most(stat_of(rig, wired), writing - FRAMES / 64);
	rig_finish(&rig);
}

static void no_nonce_is_used_twice_though_slots_and_areas_are(void **state)
{
	struct rig rig = start_card(0, PAGES + FRAMES / 4);

	for (unsigned round = 0; round < 2; round++) {
		struct range range = filled_with(rig.process, PAGES, NOISE);

		/* Every other piece keeps its slots, while those between are written anew. */
		for (unsigned pass = 0; pass < 6; pass++)
			for (size_t page = 0; page < PAGES; page += 32)
				fill(part(range, page, 16), 1);
		verify(range, 1);
		assert_int_equal(plain_slots(rig.disk), 0);
		assert_ok(unmap(range));
		assert_ok(sim_swap_off(rig.disk));
		assert_ok(sim_swap_on(rig.disk));
	}
	assert_int_equal(nonce_count, rig.disk->traffic.pages_written);
	assert_at_least(nonce_count, 4 * PAGES);
	qsort(nonces, nonce_count, EBB_NONCE_BYTES, compare_nonces);
	for (size_t i = 1; i < nonce_count; i++)
		assert_memory_not_equal(nonces[i - 1], nonces[i], EBB_NONCE_BYTES);
	rig_finish(&rig);
}

static void pages_are_packed_before_they_are_encrypted(void **state)
{
	struct rig rig = start_card(10, SLOTS);
	struct range range = filled_with(rig.process, PAGES, EBB_PAGE_SIZE / 5);

	assert_at_least(stat_of(rig, swap_packed), PAGES / 4);
	assert_at_most(rig.disk->traffic.pages_written, stat_of(rig, swap_packed) / 2);
	assert_int_equal(plain_slots(rig.disk), 0);
	verify(range, 1);
	rig_finish(&rig);
}

static void failed_writes_lose_nothing_and_damage_is_still_found(void **state)
{
	struct rig rig = start_card(0, SLOTS);

	rig.disk->writes_to_fail = 3;

	struct range range = paged_out(rig.process, PAGES);

	assert_int_equal(stat_of(rig, io_errors), 3);
	rig.disk->reads_to_corrupt = SIM_ALWAYS;
	assert_int_equal(touch(range, 0, EBB_READ), -EBB_EBADMSG);
	rig.disk->reads_to_corrupt = 0;
	verify(part(range, 1, PAGES - 1), 1);
	rig_finish(&rig);
}

static void swapoff_brings_back_plain_text(void **state)
{
	struct rig rig = start_card(0, SLOTS);
	struct range range = paged_out(rig.process, FRAMES / 2);

	assert_int_equal(stat_of(rig, swap_used), FRAMES / 2);
	assert_ok(sim_swap_off(rig.disk));
	verify(range, 1);
	rig_finish(&rig);
}

static void encryption_may_be_switched_while_memory_is_short(void **state)
{
	struct rig rig = rig_start((struct sim_options){.has_cards = true}, 0);

	sim_set(rig.sim, "vm.encrypt", "0");
	rig.disk = sim_disk_create(rig.sim, SLOTS);
	assert_ok(sim_swap_on(rig.disk));

	struct range early = filled_with(rig.process, PAGES, NOISE);
	size_t plain = plain_slots(rig.disk);

	assert_at_least(plain, PAGES - FRAMES);
	sim_set(rig.sim, "vm.encrypt", "1");

	struct range late = filled_with(rig.process, PAGES, NOISE);

	assert_at_most(plain_slots(rig.disk), plain + 4 * EBB_MAX_CLUSTER);
	sim_set(rig.sim, "vm.encrypt", "0");
	verify(late, 1);
	verify(early, 1);
	rig_finish(&rig);
}

static void only_cards_are_encrypted_by_default_and_encrypting_all_needs_a_cipher(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);

	rig.disk = sim_disk_create(rig.sim, SLOTS);
	sim_set(rig.sim, "vm.encrypt", "1");
	assert_int_equal(sim_swap_on(rig.disk), -EBB_EPERM);
	sim_set(rig.sim, "vm.encrypt", "auto");
	rig.disk->device.cipher = sim_cipher;
	assert_ok(sim_swap_on(rig.disk));
	filled_with(rig.process, PAGES, NOISE);
	assert_at_least(plain_slots(rig.disk), PAGES - FRAMES);
	rig_finish(&rig);
}

static void a_card_without_a_cipher_takes_pages_only_while_plain_text_is_allowed(void **state)
{
	struct rig rig = rig_start((struct sim_options){.has_cards = true}, 0);

	rig.disk = sim_disk_create(rig.sim, SLOTS);
	rig.disk->device.cipher = NULL;
	assert_int_equal(sim_swap_on(rig.disk), -EBB_EPERM);
	sim_set(rig.sim, "vm.encrypt", "0");
	assert_ok(sim_swap_on(rig.disk));
	paged_out(rig.process, 10);
	sim_set(rig.sim, "vm.encrypt", "auto");
	assert_int_equal(rig.sim->log_lines, 1);
	assert_ok(advise(filled(rig.process, 10), EBB_ADVISE_PAGEOUT));
	sim_run(rig.sim, SECONDS);
	assert_int_equal(rig.disk->traffic.pages_written, 10);
	rig_finish(&rig);
}

static void a_port_that_forgets_to_use_encryption_gets_an_error_and_never_plain_text(void **state)
{
	struct rig rig =
		rig_start((struct sim_options){.has_cards = true, .lacks_swap_parts = true}, 0);

	rig.disk = sim_disk_create(rig.sim, SLOTS);
	assert_int_equal(sim_swap_on(rig.disk), -EBB_EINVAL);
	assert_int_equal(rig.sim->log_lines, 1);
	rig.disk->device.cipher = NULL;
	assert_int_equal(sim_swap_on(rig.disk), -EBB_EPERM);
	sim_set(rig.sim, "vm.encrypt", "0");
	assert_ok(sim_swap_on(rig.disk));
	verify(filled(rig.process, PAGES), 1);
	sim_set(rig.sim, "vm.encrypt", "1");
	sim_run(rig.sim, SECONDS);
	rig.disk->traffic.writes = 0;
	assert_ok(advise(filled(rig.process, 1), EBB_ADVISE_PAGEOUT));
	assert_int_equal(rig.disk->traffic.writes + rig.disk->traffic.discards, 0);
	rig_finish(&rig);
}

static void nobody_waits_for_an_area_that_may_no_longer_be_written(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, SLOTS);
	struct range early = paged_out(rig.process, 10), late = filled(rig.process, 10);
	uint64_t start_ns = sim_now_ns(rig.sim);

	sim_set(rig.sim, "vm.encrypt", "1");
	assert_ok(advise(late, EBB_ADVISE_PAGEOUT));
	assert_at_most(sim_now_ns(rig.sim) - start_ns, 100 * MILLISECONDS);
	assert_int_equal(stat_of(rig, page_outs), 10);
	verify(early, 1);
	sim_set(rig.sim, "vm.encrypt", "auto");
	verify(filled(rig.process, PAGES), 1);
	rig_finish(&rig);
}

/* The host takes every free frame, time and again. */
static void writing_goes_on_when_no_frame_is_free(void **state)
{
	struct rig rig = start_card(0, SLOTS);
	struct range range = filled(rig.process, FRAMES / 2);
	struct ebb_frame taken[FRAMES];
	size_t count = 0;

	for (unsigned round = 0; round < 200 && count < FRAMES * 3 / 4; round++) {
		while (ebb_frame_alloc(rig.mm, EBB_NOWAIT, &taken[count]) == 0)
			count++;
		sim_run(rig.sim, MILLISECONDS);
	}
	assert_at_least(stat_of(rig, page_outs), FRAMES / 4);
	while (count)
		ebb_frame_free(rig.mm, taken[--count].paddr);
	verify(range, 1);
	rig_finish(&rig);
}

static void equal_pages_differ_on_the_disk(void **state)
{
	struct rig rig = start_card(0, SLOTS);
	struct range range = map_private(rig.process, 2);
	char text[] = "the same in both";

	for (size_t page = 0; page < range.pages; page++)
		assert_ok(sim_access(rig.process, range.start + BYTES(page), text, sizeof(text),
		                     EBB_WRITE));
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	sim_run(rig.sim, SECONDS);
	assert_true(rig.disk->write_counts[3] && rig.disk->write_counts[4]);
	assert_memory_not_equal(rig.disk->bytes + BYTES(3), rig.disk->bytes + BYTES(4),
	                        sizeof(text));
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_reserve_goes_when_encryption_is_turned_off),
		cmocka_unit_test(the_frames_for_copies_go_back_while_the_pool_takes_every_page),
		cmocka_unit_test(no_nonce_is_used_twice_though_slots_and_areas_are),
		cmocka_unit_test(pages_are_packed_before_they_are_encrypted),
		cmocka_unit_test(failed_writes_lose_nothing_and_damage_is_still_found),
		cmocka_unit_test(swapoff_brings_back_plain_text),
		cmocka_unit_test(encryption_may_be_switched_while_memory_is_short),
		cmocka_unit_test(
			only_cards_are_encrypted_by_default_and_encrypting_all_needs_a_cipher),
		cmocka_unit_test(
			a_card_without_a_cipher_takes_pages_only_while_plain_text_is_allowed),
		cmocka_unit_test(
			a_port_that_forgets_to_use_encryption_gets_an_error_and_never_plain_text),
		cmocka_unit_test(nobody_waits_for_an_area_that_may_no_longer_be_written),
		cmocka_unit_test(writing_goes_on_when_no_frame_is_free),
		cmocka_unit_test(equal_pages_differ_on_the_disk),
	};

	return run_with_default_policy(tests);
}
