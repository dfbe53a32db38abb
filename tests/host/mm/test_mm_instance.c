/* What a host uses directly: creating an instance, tunables, frames and the heap. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/host/mm/rig.h"

static void assert_refused(const struct ebb_config *config, void *memory, const char *words)
{
	const char *problem = ebb_create_problem(config, memory);

	if (!problem || !strstr(problem, words))
		fail_msg("expected '%s', not '%s'", words, problem ? problem : "");
	assert_null(ebb_create(config, memory));
}

/* Changes one member of the `good` configuration. */
#define assert_refused_with(change, words)                                                         \
	do {                                                                                       \
		struct ebb_config bad = good;                                                      \
		bad.change;                                                                        \
		assert_refused(&bad, memory, words);                                               \
	} while (0)

static void a_bad_configuration_is_refused_with_its_reason(void **state)
{
	static _Alignas(EBB_PAGE_SIZE) uint8_t ram[BYTES(EBB_MIN_FRAMES)];
	struct rig rig = rig_start_plain();
	struct ebb_config good = {
		.os = &rig.sim->os,
		.pmap = &sim_pmap_ops,
		.context = rig.sim,
		.ranges = {{0, ram, EBB_MIN_FRAMES, 0}, {BYTES(EBB_MIN_FRAMES - 1), ram, 1, 0}},
		.range_count = 1,
		.cpu_domain = {0, 1},
	};
	struct ebb_pmap_ops immobile = sim_pmap_ops;
	struct ebb_os_ops no_clock = *good.os, one_sided = *good.os;
	void *memory = NULL;

	assert_ok(posix_memalign(&memory, 64, ebb_instance_bytes(FRAMES)));
	immobile.move_range = NULL;
	no_clock.now_ns = NULL;
	one_sided.interrupts_off = NULL;
	assert_refused_with(range_count = 0, "range_count");
	assert_refused_with(range_count = EBB_MAX_RANGES + 1, "EBB_MAX_RANGES");
	assert_refused_with(range_count = 2, "two ranges overlap");
	assert_refused_with(ranges[0].frames = EBB_MIN_FRAMES - 1, "EBB_MIN_FRAMES");
	assert_refused_with(ranges[0].frames = EBB_MAX_FRAMES + 1, "EBB_MAX_FRAMES");
	assert_refused_with(ranges[0].domain = 1, "a range names a domain");
	assert_refused_with(ranges[0].paddr = 512, "page-aligned");
	assert_refused_with(domains = 2, "EBB_MIN_FRAMES");
	assert_refused_with(domains = EBB_MAX_DOMAINS + 1, "EBB_MAX_DOMAINS");
	assert_refused_with(cpus = EBB_MAX_CPUS + 1, "EBB_MAX_CPUS");
	assert_refused_with(cpus = 2, "cpu_domain");
	assert_refused_with(os = NULL, "os needs");
	assert_refused_with(os = &no_clock, "now_ns");
	assert_refused_with(os = &one_sided, "interrupts_off");
	assert_refused_with(pmap = &(struct ebb_pmap_ops){0}, "pmap needs");
	assert_refused_with(pmap = &immobile, "move_range");
	assert_refused(&good, NULL, "NULL");
	assert_refused(&good, (char *)memory + 8, "64-aligned");
	assert_refused(&good, ram + 64, "overlaps a range");
	assert_null(ebb_create_problem(&good, memory));
	assert_non_null(ebb_create(&good, memory));
	free(memory);
	rig_finish(&rig);
}

static void the_instance_can_be_carved_from_the_largest_range(void **state)
{
	static _Alignas(EBB_PAGE_SIZE) uint8_t ram[BYTES(FRAMES)];
	struct ebb_config config = {
		.ranges = {{0, ram, 1, 0}, {BYTES(1), ram + BYTES(1), FRAMES - 1, 0}},
		.range_count = 1,
	};

	assert_null(ebb_carve_instance(&config));
	config.range_count = 2;

	uint8_t *memory = ebb_carve_instance(&config);

	assert_int_equal(config.ranges[0].frames, 1);
	assert_ptr_equal(memory, ram + BYTES(1 + config.ranges[1].frames));
	assert_in_range(ram + sizeof(ram) - memory - ebb_instance_bytes(FRAMES), 0, BYTES(1) - 1);
}

static void two_instances_share_nothing(void **state)
{
	struct rig busy = rig_start_plain();
	struct rig idle = rig_start_plain();
	struct range range = filled(idle.process, 10);

	sim_set(busy.sim, "vm.checksum", "0");
	verify(filled(busy.process, 2 * FRAMES), 1);
	assert_int_equal(stat_of(idle, faults), 10);
	assert_int_equal(ebb_tunable_get(idle.mm, ebb_tunable_find("vm.checksum")), 1);
	rig_finish(&busy);
	verify(range, 1);
	rig_finish(&idle);
}

static void metadata_is_small(void **state)
{
	size_t per_frame = (ebb_instance_bytes(200000) - ebb_instance_bytes(100000)) / 100000;
	struct rig rig = rig_start_plain();
	uint64_t before = stat_of(rig, metadata_bytes);

	assert_at_most(per_frame, EBB_PAGE_SIZE * 12 / 1000);
	paged_out(rig.process, 6 * FRAMES);
	assert_in_range(stat_of(rig, metadata_bytes) - before, 1, 6 * FRAMES * 16);
	rig_finish(&rig);
}

static int set_number(struct ebb *mm, const char *name, int64_t value)
{
	char text[32];

	snprintf(text, sizeof(text), "%lld", (long long)value);
	return ebb_tunable_set(mm, name, text);
}

static void every_tunable_is_described_and_keeps_to_its_range(void **state)
{
	struct rig rig = rig_start_plain();
	const struct ebb_tunable *tunable;

	for (unsigned number = 0; (tunable = ebb_tunable_at(number)); number++) {
		assert_int_equal(ebb_tunable_find(tunable->name), number);
		assert_at_least(strlen(tunable->help), 10);
		assert_in_range(tunable->initial, tunable->min, tunable->max);
		if (tunable->choices)
			continue;
		assert_ok(set_number(rig.mm, tunable->name, tunable->min));
		assert_ok(set_number(rig.mm, tunable->name, tunable->max));
		assert_int_equal(set_number(rig.mm, tunable->name, (int64_t)tunable->min - 1),
		                 -EBB_EINVAL);
		assert_int_equal(set_number(rig.mm, tunable->name, (int64_t)tunable->max + 1),
		                 -EBB_EINVAL);
		assert_int_equal(ebb_tunable_get(rig.mm, number), tunable->max);
	}
	rig_finish(&rig);
}

static void tunables_ignore_case_and_refuse_what_is_not_a_value(void **state)
{
	static const char *const junk[] = {"",    " ",          "1x",
	                                   "ten", "4294967297", "18446744073709551617"};
	struct rig rig = rig_start_plain();
	unsigned policy = ebb_tunable_find("vm.policy");

	assert_ok(ebb_tunable_set(rig.mm, "VM.Policy", "CLASSIC"));
	assert_string_equal(ebb_tunable_at(policy)->choices[ebb_tunable_get(rig.mm, policy)],
	                    "classic");
	assert_int_equal(ebb_tunable_set(rig.mm, "vm.policy", "class"), -EBB_EINVAL);
	assert_int_equal(ebb_tunable_set(rig.mm, "vm.polic", "classic"), -EBB_ENOENT);
	for (size_t i = 0; i < COUNT(junk); i++)
		assert_int_equal(ebb_tunable_set(rig.mm, "vm.compress", junk[i]), -EBB_EINVAL);
	rig_finish(&rig);
}

static void a_frame_comes_wired_with_a_clear_word_and_zeroed_on_request(void **state)
{
	static const uint8_t zeros[EBB_PAGE_SIZE];
	struct rig rig = rig_start_plain();
	uint64_t wired = stat_of(rig, wired);
	struct ebb_frame frame;

	for (int round = 0; round < 3; round++) {
		assert_ok(ebb_frame_alloc(rig.mm, EBB_ZERO, &frame));
		assert_ptr_equal(frame.data, sim_frame_data(rig.sim, frame.paddr));
		assert_memory_equal(frame.data, zeros, EBB_PAGE_SIZE);
		assert_int_equal(*ebb_frame_word(rig.mm, frame.paddr), 0);
		assert_int_equal(stat_of(rig, wired), wired + 1);
		*ebb_frame_word(rig.mm, frame.paddr) = 7;
		memset(frame.data, 1, EBB_PAGE_SIZE);
		ebb_frame_free(rig.mm, frame.paddr);
	}
	rig_finish(&rig);
}

static void heap_blocks_are_aligned_apart_and_within_one_frame(void **state)
{
	struct rig rig = rig_start_plain();
	uint8_t *blocks[EBB_PAGE_SIZE / 13 + 1];

	for (size_t i = 0; i < COUNT(blocks); i++) {
		size_t bytes = 13 * i + 1;

		blocks[i] = ebb_alloc(rig.mm, bytes, EBB_WAIT | EBB_ZERO);
		assert_non_null(blocks[i]);
		assert_int_equal((uintptr_t)blocks[i] % 16, 0);
		assert_at_most((uintptr_t)blocks[i] % EBB_PAGE_SIZE + bytes, EBB_PAGE_SIZE);
		assert_int_equal(blocks[i][0] | blocks[i][bytes - 1], 0);
		memset(blocks[i], (uint8_t)i, bytes);
	}
	for (size_t i = 0; i < COUNT(blocks); i++) {
		assert_int_equal(blocks[i][0], (uint8_t)i);
		assert_int_equal(blocks[i][13 * i], (uint8_t)i);
		ebb_free(rig.mm, blocks[i]);
	}
	assert_null(ebb_alloc(rig.mm, EBB_PAGE_SIZE + 1, EBB_WAIT));
	ebb_free(rig.mm, NULL);
	rig_finish(&rig);
}

static void note_problem(void *context, const char *problem)
{
	snprintf(context, 200, "%s", problem);
}

static void the_check_notices_a_shared_page_that_is_writable(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 1);
	struct sim_mmu *mmu = &rig.process->mmu;
	const struct sim_tlb_entry *cached =
		&mmu->tlbs[0].entries[range.start / EBB_PAGE_SIZE % SIM_TLB_ENTRIES];
	ebb_paddr_t paddr = cached->entry / EBB_PAGE_SIZE * EBB_PAGE_SIZE;
	struct sim_process *child = sim_fork(rig.process);
	char problem[200] = "";

	assert_ok(sim_pmap_ops.enter(mmu, range.start, paddr, READ_WRITE));
	assert_int_equal(ebb_check(rig.mm, note_problem, problem), 1);
	assert_non_null(strstr(problem, "writable while it is shared"));
	sim_exit(child);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_bad_configuration_is_refused_with_its_reason),
		cmocka_unit_test(the_instance_can_be_carved_from_the_largest_range),
		cmocka_unit_test(two_instances_share_nothing),
		cmocka_unit_test(metadata_is_small),
		cmocka_unit_test(every_tunable_is_described_and_keeps_to_its_range),
		cmocka_unit_test(tunables_ignore_case_and_refuse_what_is_not_a_value),
		cmocka_unit_test(a_frame_comes_wired_with_a_clear_word_and_zeroed_on_request),
		cmocka_unit_test(heap_blocks_are_aligned_apart_and_within_one_frame),
		cmocka_unit_test(the_check_notices_a_shared_page_that_is_writable),
	};

	return run_with_default_policy(tests);
}
