/* What each pager says that a page costs to evict, and to have again. */
#include "mm/object/pager.h"
#include "mm/swap/cost.h"

#include "tests/host/mm/rig.h"
#include "tests/host/mm/sim/volume.h"

static struct page_cost cost_of(struct range range)
{
	return sim_page_cost(range.process, range.start);
}

static void an_anonymous_page_costs_a_write_unless_it_has_its_slot(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 1);
	struct swap_costs device = ebb_swap_costs(rig.mm, NO_SLOT);

	assert_at_least(device.write_ns, 1);
	assert_int_equal(cost_of(range).put_ns, device.write_ns);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify(range, 1);
	assert_int_equal(cost_of(range).put_ns, 0);
	assert_int_equal(cost_of(range).get_ns, device.seek_ns);
	assert_ok(advise(range, EBB_ADVISE_FREE));
	assert_int_equal(cost_of(range).get_ns, 0);
	rig_finish(&rig);
}

static void a_page_that_the_pool_has_room_for_costs_less_than_swap(void **state)
{
	struct rig rig = rig_start_with_pool(50, SLOTS);
	struct range range = filled(rig.process, 1);
	struct swap_costs device = ebb_swap_costs(rig.mm, NO_SLOT);

	assert_at_most(cost_of(range).put_ns, device.write_ns / 10);
	assert_at_most(cost_of(range).get_ns, device.seek_ns / 10);
	rig_finish(&rig);
}

static void a_file_s_page_costs_what_its_device_has_taken(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 1);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	file->read_ns = 5 * MILLISECONDS;
	file->volume->page_ns = 3 * MILLISECONDS;
	assert_int_equal(sim_file_write(file, 0, "1", 1), 1);
	ebb_volume_clean(file->volume->volume);
	assert_int_equal(cost_of(range).put_ns, 0);
	assert_int_equal(cost_of(range).get_ns, 5 * MILLISECONDS);
	assert_int_equal(sim_file_write(file, 0, "2", 1), 1);
	assert_int_equal(cost_of(range).put_ns, 3 * MILLISECONDS);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_anonymous_page_costs_a_write_unless_it_has_its_slot),
		cmocka_unit_test(a_page_that_the_pool_has_room_for_costs_less_than_swap),
		cmocka_unit_test(a_file_s_page_costs_what_its_device_has_taken),
	};

	return run_with_default_policy(tests);
}
