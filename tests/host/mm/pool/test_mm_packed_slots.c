/* Packed pages on a device, several to a slot. */
#include "tests/host/mm/rig.h"

#define PAGES (4 * FRAMES)

static struct range overflow(struct rig *rig, size_t noise_bytes)
{
	struct range range = filled_with(rig->process, PAGES, noise_bytes);

	sim_run(rig->sim, SECONDS);
	assert_at_least(stat_of(*rig, swap_packed), PAGES / 4);
	return range;
}

static uint64_t unpackings;

static bool count_unpacking(void *context, const void *packed, size_t size, void *page)
{
	unpackings++;
	return content_fast_codec.decompress(context, packed, size, page);
}

static void pages_are_written_as_many_to_a_slot_as_fit_without_being_unpacked(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range;

	rig.sim->dense_codec.frames = FRAMES; /* which the machine cannot afford */
	rig.sim->fast_codec.decompress = count_unpacking;
	range = overflow(&rig, COMPRESSIBLE - 32);
	assert_at_most(rig.disk->traffic.pages_written, stat_of(rig, swap_packed) * 2 / 5);
	assert_at_most(unpackings, stat_of(rig, swap_packed) / 32); /* the codec's trials */
	verify(range, 1);
	rig_finish(&rig);
}

static void a_loop_reads_and_writes_packed_slots_in_runs(void **state)
{
	struct rig rig = rig_start_with_pool(20, SLOTS);
	struct range range = overflow(&rig, EBB_PAGE_SIZE / 5);

	rig.disk->traffic = (struct sim_disk_traffic){0};
	for (unsigned version = 2; version < 6; version++)
		fill(range, version);
	assert_in_range(rig.disk->traffic.pages_written, 1, 4 * PAGES / 4);
	assert_in_range(rig.disk->traffic.pages_read, 1, 4 * PAGES / 2);
	assert_at_most(rig.disk->traffic.reads, 4 * PAGES / 8);
	verify(range, 5);
	rig_finish(&rig);
}

static void pages_of_every_size_and_codec_come_back(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = map_private(rig.process, PAGES);

	for (size_t step = 0; step < 2 * PAGES; step++) {
		size_t page = step < PAGES ? step : step * 7 % PAGES;
		struct range one = part(range, page, 1);

		one.noise_bytes = page / 64 % 2 * DIGITS + (page < 128 ? 8 : 1 + page * 37 % 3200);
		(step < PAGES ? fill : verify)(one, 1);
	}
	assert_at_least(stat_of(rig, pool_writebacks), PAGES / 2);
	rig_finish(&rig);
}

static void relatives_share_a_subslot_until_one_writes(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = overflow(&rig, COMPRESSIBLE);
	uint64_t packed = stat_of(rig, swap_packed);
	struct sim_process *child = sim_fork(rig.process);

	assert_at_most(stat_of(rig, swap_packed), packed + FRAMES / 4);
	fill(seen_by(child, part(range, 0, PAGES / 2)), 2);
	sim_check(rig.sim);
	verify(range, 1);
	assert_ok(unmap(range));
	verify(seen_by(child, part(range, 0, PAGES / 2)), 2);
	verify(seen_by(child, part(range, PAGES / 2, PAGES / 2)), 1);
	sim_exit(child);
	rig_finish(&rig);
}

static void a_slot_is_freed_with_its_last_subslot(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = overflow(&rig, EBB_PAGE_SIZE / 8);
	uint64_t used = stat_of(rig, swap_used);

	for (size_t page = 0; page < PAGES; page += 2)
		assert_ok(advise(part(range, page, 1), EBB_ADVISE_DONTNEED));
	assert_at_least(stat_of(rig, swap_used), used * 7 / 8);
	for (size_t page = 1; page < PAGES; page += 2)
		verify(part(range, page, 1), 1);
	assert_ok(unmap(range));
	sim_run(rig.sim, SECONDS);
	assert_int_equal(stat_of(rig, swap_used), 0);
	rig_finish(&rig);
}

static void thinned_packed_slots_never_hold_more_slots_than_pages(void **state)
{
	for (size_t noise_bytes = 500; noise_bytes < 3000; noise_bytes += 800) {
		struct rig rig = rig_start_with_pool(10, SLOTS);
		struct range range = overflow(&rig, noise_bytes);
		uint64_t random = noise_bytes;

		for (unsigned round = 0; round < 4; round++) {
			for (size_t page = 0; page < PAGES; page++)
				if (random_below(&random, 2))
					assert_ok(
						advise(part(range, page, 1), EBB_ADVISE_DONTNEED));
			assert_at_most(stat_of(rig, swap_used),
			               space_info(rig.process).swapped + stat_of(rig, swap_cached));
			sim_check(rig.sim);
		}
		rig_finish(&rig);
	}
}

static void the_room_of_freed_packed_pages_can_be_filled_with_noise(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range packed = filled_with(rig.process, SLOTS, EBB_PAGE_SIZE * 7 / 10);

	assert_at_least(stat_of(rig, swap_packed), SLOTS / 2);
	for (size_t page = 0; page + 2 < SLOTS; page += 3)
		assert_ok(advise(part(packed, page, 2), EBB_ADVISE_DONTNEED));
	verify(filled(rig.process, SLOTS * 2 / 3), 1);
	rig_finish(&rig);
}

static void pages_of_mixed_sizes_fill_most_of_their_slots(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = map_private(rig.process, PAGES);
	uint64_t random = 1;

	/* Their mean is a third of a slot. */
	for (size_t page = 0; page < PAGES; page++) {
		range.noise_bytes = 1 + random_below(&random, EBB_PAGE_SIZE * 2 / 3);
		fill(part(range, page, 1), 1);
	}
	assert_at_least(stat_of(rig, swap_packed), PAGES / 2);
	assert_at_most(stat_of(rig, packed_outs) * 3 / 4, stat_of(rig, swap_packed) / 3);
	rig_finish(&rig);
}

/* Returns how many pages were lost. The rest must be right. */
static size_t verify_what_is_left(struct range range)
{
	size_t lost = 0;

	for (size_t page = 0; page < range.pages; page++) {
		int error = try_verify(part(range, page, 1), 1);

		assert_true(!error || error == -EBB_EBADMSG);
		lost += error != 0;
	}
	return lost;
}

/* Of every eighth slot: a byte of a sub-slot, a byte of a sub-slot's place, or all of it. */
static void a_damaged_slot_fails_only_the_pages_in_it(void **state)
{
	static const struct {
		size_t offset, length;
	} damages[] = {{4000, 1}, {1, 1}, {3, 1}, {6, 1}, {0, EBB_PAGE_SIZE}};

	for (size_t kind = 0; kind < 2 * COUNT(damages); kind++) {
		struct rig rig = rig_start_with_pool(10, SLOTS);
		struct range range = overflow(&rig, kind % 2 ? DIGITS + 2000 : COMPRESSIBLE);
		size_t slots = stat_of(rig, swap_used);
		uint64_t random = kind;

		for (size_t slot = 8; slot < slots; slot += 8)
			for (size_t i = 0; i < damages[kind / 2].length; i++)
				rig.disk->bytes[BYTES(slot) + damages[kind / 2].offset + i] ^=
					1 + random_below(&random, 255);
		assert_in_range(verify_what_is_left(range), 1, slots / 8 * 5);
		assert_at_least(stat_of(rig, checksum_errors), 1);
		rig_finish(&rig);
	}
}

static void failed_writes_and_reads_lose_nothing(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = overflow(&rig, COMPRESSIBLE);

	for (size_t page = 0; page < PAGES; page += 64) {
		rig.disk->writes_to_fail = rig.disk->reads_to_fail = 1;
		verify(part(range, page, 64), 1);
		fill(part(range, page, 64), 2);
		sim_check(rig.sim);
	}
	verify(range, 2);
	assert_at_least(stat_of(rig, io_errors), PAGES / 64);
	rig_finish(&rig);
}

static void entries_may_be_loaded_or_freed_while_they_are_written(void **state)
{
	struct rig rig = rig_start_with_pool(20, SLOTS);
	struct range range = filled_with(rig.process, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);
	struct range freed = part(range, 0, 16), rest = part(range, 16, range.pages - 16);

	sim_run(rig.sim, SECONDS);
	rig.disk->latency_ns = 10 * SECONDS;
	rig.disk->traffic.writes = 0;
	sim_set(rig.sim, "vm.compress", "1");
	assert_ok(advise(part(range, range.pages - 1, 1), EBB_ADVISE_PAGEOUT));
	assert_at_least(rig.disk->traffic.writes, 1);
	assert_ok(advise(freed, EBB_ADVISE_DONTNEED));
	rig.disk->latency_ns = MILLISECONDS;
	fill(rest, 2);
	sim_run(rig.sim, 20 * SECONDS);
	verify_zeros(freed);
	verify(rest, 2);
	rig_finish(&rig);
}

static void swapoff_reads_packed_pages_in_runs_and_moves_them_to_the_pool(void **state)
{
	struct rig rig = rig_start_with_pool(5, SLOTS);
	struct range range = overflow(&rig, EBB_PAGE_SIZE / 10);
	uint64_t packed = stat_of(rig, swap_packed);

	sim_set(rig.sim, "vm.compress", "90");
	assert_ok(sim_swap_off(rig.disk));
	assert_at_most(rig.disk->traffic.reads, packed / 4);
	verify(range, 1);
	rig_finish(&rig);
}

static void swapoff_fails_cleanly_if_packed_pages_fit_nowhere(void **state)
{
	struct rig rig = rig_start_with_pool(10, SLOTS);
	struct range range = overflow(&rig, COMPRESSIBLE);

	assert_int_equal(sim_swap_off(rig.disk), -EBB_ENOMEM);
	verify(range, 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pages_are_written_as_many_to_a_slot_as_fit_without_being_unpacked),
		cmocka_unit_test(a_loop_reads_and_writes_packed_slots_in_runs),
		cmocka_unit_test(pages_of_every_size_and_codec_come_back),
		cmocka_unit_test(relatives_share_a_subslot_until_one_writes),
		cmocka_unit_test(a_slot_is_freed_with_its_last_subslot),
		cmocka_unit_test(thinned_packed_slots_never_hold_more_slots_than_pages),
		cmocka_unit_test(the_room_of_freed_packed_pages_can_be_filled_with_noise),
		cmocka_unit_test(pages_of_mixed_sizes_fill_most_of_their_slots),
		cmocka_unit_test(a_damaged_slot_fails_only_the_pages_in_it),
		cmocka_unit_test(failed_writes_and_reads_lose_nothing),
		cmocka_unit_test(entries_may_be_loaded_or_freed_while_they_are_written),
		cmocka_unit_test(swapoff_reads_packed_pages_in_runs_and_moves_them_to_the_pool),
		cmocka_unit_test(swapoff_fails_cleanly_if_packed_pages_fit_nowhere),
	};

	return run_with_default_policy(tests);
}
