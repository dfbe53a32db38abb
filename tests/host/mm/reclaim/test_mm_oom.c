/* Who is killed when memory runs out, when nobody is, and refusing to overcommit. */
#include <string.h>

#include "tests/host/mm/rig.h"

static struct rig start_with_kills(uint32_t slots)
{
	return rig_start((struct sim_options){.expects_kills = true, .fault_ns = 20 * MICROSECONDS},
	                 slots);
}

static int try_to_map(struct sim_process *process, size_t pages, unsigned access)
{
	ebb_vaddr_t vaddr = 0;

	return ebb_map(process->space, &vaddr,
	               &(struct ebb_mapping){.length = BYTES(pages), .access = access});
}

static void assert_a_glutton_is_killed_promptly(struct rig *rig)
{
	struct sim_process *glutton = sim_spawn(rig->sim);
	struct range bystander = filled(rig->process, 20);

	assert_int_equal(try_fill(map_private(glutton, 8 * FRAMES), 1), -EBB_EINTR);
	assert_true(glutton->is_killed);
	assert_at_least(strlen(glutton->kill_reason), 10);
	assert_at_most(sim_now_ns(rig->sim), 5 * SECONDS);
	verify(bystander, 1);
	assert_int_equal(rig->sim->kills, 1);
	assert_int_equal(stat_of(*rig, oom_kills), 1);
	sim_exit(glutton);
	rig_finish(rig);
}

static void filling_ram_and_swap_ends_in_one_prompt_kill(void **state)
{
	struct rig rig = start_with_kills(FRAMES);

	assert_a_glutton_is_killed_promptly(&rig);
}

static void filling_ram_without_swap_ends_in_one_prompt_kill(void **state)
{
	struct rig rig = start_with_kills(0);

	assert_a_glutton_is_killed_promptly(&rig);
}

static void a_disk_that_refuses_every_write_ends_in_a_kill_not_a_hang(void **state)
{
	struct rig rig = start_with_kills(SLOTS);

	rig.disk->writes_to_fail = SIM_ALWAYS;
	assert_int_equal(try_fill(map_private(rig.process, 2 * FRAMES), 1), -EBB_EINTR);
	assert_int_equal(rig.sim->kills, 1);
	rig_finish(&rig);
}

static void the_victim_is_the_largest_counting_swap_and_need_not_exit(void **state)
{
	struct rig rig = start_with_kills(2 * FRAMES);
	struct sim_process *largest = sim_spawn(rig.sim);
	struct range victim = paged_out(largest, 2 * FRAMES - 64);

	verify(filled(rig.process, 2 * FRAMES), 1);
	assert_true(largest->is_killed);
	assert_int_equal(rig.sim->kills, 1);
	assert_int_equal(touch(victim, 0, EBB_READ), -EBB_EINTR);
	sim_exit(largest);
	rig_finish(&rig);
}

static void a_protected_process_is_passed_over_but_not_its_child(void **state)
{
	struct rig rig = start_with_kills(0);

	ebb_space_set_oom_bias(rig.process->space, -EBB_MAX_OOM_BIAS);

	struct sim_process *child = sim_fork(rig.process);
	struct range range = filled(rig.process, FRAMES * 3 / 4);

	assert_int_equal(ebb_space_oom_rank(child->space), INT32_MIN);
	ebb_space_set_oom_bias(child->space, 0);
	assert_int_equal(try_fill(map_private(child, FRAMES), 1), -EBB_EINTR);
	assert_false(rig.process->is_killed);
	verify(range, 1);
	sim_exit(child);
	rig_finish(&rig);
}

static void with_nobody_to_kill_a_fault_fails(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);
	struct range range = map_private(rig.process, 2 * FRAMES);

	ebb_space_set_oom_bias(rig.process->space, -EBB_MAX_OOM_BIAS);
	assert_int_equal(try_fill(range, 1), -EBB_ENOMEM);
	verify(part(range, 0, FRAMES / 2), 1);
	assert_ok(unmap(range));
	verify(filled(rig.process, FRAMES / 2), 1);
	rig_finish(&rig);
}

static void a_starved_fault_is_the_second_trigger(void **state)
{
	struct rig rig = start_with_kills(0);

	sim_set(rig.sim, "vm.oom_passes", "1000");
	sim_set(rig.sim, "vm.oom_wait", "2");
	assert_int_equal(try_fill(map_private(rig.process, 2 * FRAMES), 1), -EBB_EINTR);
	assert_in_range(sim_now_ns(rig.sim), 2 * SECONDS, 4 * SECONDS);
	rig_finish(&rig);
}

static void a_slow_disk_throttles_and_never_kills(void **state)
{
	struct rig rig = rig_start_plain();

	rig.disk->write_gap_ns = 250 * MILLISECONDS;
	verify(filled(rig.process, 4 * FRAMES), 1);
	assert_at_least(sim_now_ns(rig.sim), 5 * SECONDS);
	rig_finish(&rig);
}

static void a_disk_that_takes_minutes_over_a_write_never_kills(void **state)
{
	struct rig rig = rig_start_plain();

	rig.disk->latency_ns = 120 * SECONDS;
	filled(rig.process, FRAMES + 100);
	assert_at_least(stat_of(rig, page_outs), 100);
	assert_int_equal(stat_of(rig, oom_kills), 0);
	rig_finish(&rig);
}

static void nearly_all_of_ram_and_swap_can_be_used(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 2 * FRAMES);
	struct range range = filled(rig.process, 2 * FRAMES + FRAMES * 3 / 4);

	fill(range, 2);
	verify(range, 2);
	rig_finish(&rig);
}

static void pages_go_out_even_if_no_frame_is_free(void **state)
{
	struct rig rig = rig_start((struct sim_options){.compress_percent = 40}, SLOTS);
	struct range range = map_private(rig.process, FRAMES / 2);
	struct ebb_frame frames[FRAMES];
	size_t taken = 0;

	range.noise_bytes = COMPRESSIBLE;
	fill(range, 1);
	while (!ebb_frame_alloc(rig.mm, EBB_NOWAIT, &frames[taken]))
		taken++;
	assert_int_equal(stat_of(rig, laundered), 0);
	for (size_t more = 0; more < FRAMES / 4; more++)
		assert_ok(ebb_frame_alloc(rig.mm, EBB_WAIT, &frames[taken++]));
	verify(range, 1);
	while (taken)
		ebb_frame_free(rig.mm, frames[--taken].paddr);
	rig_finish(&rig);
}

static void by_default_far_more_can_be_mapped_than_exists(void **state)
{
	struct rig rig = rig_start_plain();
	struct range vast = map_private(rig.process, (size_t)1 << 24);

	fill(part(vast, vast.pages - 1, 1), 1);
	verify(part(vast, vast.pages - 1, 1), 1);
	assert_int_equal(stat_of(rig, committed), vast.pages);
	rig_finish(&rig);
}

static void without_overcommit_what_is_granted_can_be_used(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, FRAMES);
	struct range range = {rig.process, SIM_SEARCH_START, 0, INCOMPRESSIBLE};

	sim_set(rig.sim, "vm.overcommit", "0");
	while (!try_to_map(rig.process, 1, READ_WRITE))
		assert_at_most(++range.pages, 2 * FRAMES);
	assert_at_least(range.pages, FRAMES * 3 / 2);
	fill(range, 1);
	verify(range, 1);
	rig_finish(&rig);
}

static void without_overcommit_every_way_to_grow_is_counted(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, FRAMES);
	struct range first = map_private(rig.process, FRAMES * 5 / 4);
	ebb_vaddr_t moved = 0;

	sim_set(rig.sim, "vm.overcommit", "0");
	assert_int_equal(try_to_map(rig.process, FRAMES, READ_WRITE), -EBB_ENOMEM);
	assert_null(sim_fork(rig.process));
	assert_int_equal(ebb_remap(rig.process->space, first.start, BYTES(first.pages),
	                           BYTES(3 * FRAMES), EBB_MAP_MAY_MOVE, &moved),
	                 -EBB_ENOMEM);

	struct range reserved = part(first, first.pages, FRAMES);

	assert_ok(try_to_map(rig.process, FRAMES, 0));
	assert_int_equal(protect(reserved, READ_WRITE), -EBB_ENOMEM);
	assert_ok(unmap(first));
	assert_ok(protect(reserved, READ_WRITE));
	assert_int_equal(stat_of(rig, committed), FRAMES);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(filling_ram_and_swap_ends_in_one_prompt_kill),
		cmocka_unit_test(filling_ram_without_swap_ends_in_one_prompt_kill),
		cmocka_unit_test(a_disk_that_refuses_every_write_ends_in_a_kill_not_a_hang),
		cmocka_unit_test(the_victim_is_the_largest_counting_swap_and_need_not_exit),
		cmocka_unit_test(a_protected_process_is_passed_over_but_not_its_child),
		cmocka_unit_test(with_nobody_to_kill_a_fault_fails),
		cmocka_unit_test(a_starved_fault_is_the_second_trigger),
		cmocka_unit_test(a_slow_disk_throttles_and_never_kills),
		cmocka_unit_test(a_disk_that_takes_minutes_over_a_write_never_kills),
		cmocka_unit_test(nearly_all_of_ram_and_swap_can_be_used),
		cmocka_unit_test(pages_go_out_even_if_no_frame_is_free),
		cmocka_unit_test(by_default_far_more_can_be_mapped_than_exists),
		cmocka_unit_test(without_overcommit_what_is_granted_can_be_used),
		cmocka_unit_test(without_overcommit_every_way_to_grow_is_counted),
	};

	return run_with_each_policy(tests);
}
