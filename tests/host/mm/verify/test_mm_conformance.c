/* The pmap conformance test passes the simulator's MMU, and fails it once it is broken. */
#include <ebb/conformance.h>
#include <string.h>

#include "tests/host/mm/rig.h"

struct examination {
	struct sim_mmu mmu;
	const char *expected_complaint; /* part of a rule, or NULL */
	bool has_complained;
};

static bool load(void *context, ebb_vaddr_t vaddr, uint32_t *value)
{
	struct examination *examination = context;

	return sim_mmu_access(&examination->mmu, vaddr, value, sizeof(*value), EBB_READ);
}

static bool store(void *context, ebb_vaddr_t vaddr, uint32_t value)
{
	struct examination *examination = context;

	return sim_mmu_access(&examination->mmu, vaddr, &value, sizeof(value), EBB_WRITE);
}

static void report(void *context, const char *rule)
{
	struct examination *examination = context;

	if (!examination->expected_complaint)
		fail_msg("broken: %s", rule);
	else if (strstr(rule, examination->expected_complaint))
		examination->has_complained = true;
}

static void examine(struct ebb_pmap_ops ops, const char *expected_complaint)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);
	struct examination examination = {.expected_complaint = expected_complaint};
	struct ebb_pmap_probe probe = {
		&ops,  &examination.mmu, SIM_SPACE_START, SIM_SEARCH_START, load,
		store, report,           &examination,
	};

	sim_mmu_init(&examination.mmu, rig.sim);
	unsigned broken = ebb_pmap_conformance(rig.mm, &probe);

	assert_int_equal(broken != 0, expected_complaint != NULL);
	assert_int_equal(examination.has_complained, expected_complaint != NULL);
	sim_pmap_ops.flush(&examination.mmu);
	sim_mmu_destroy(&examination.mmu);
	rig_finish(&rig);
}

static void the_simulated_mmu_conforms(void **state)
{
	examine(sim_pmap_ops, NULL);
	examine(sim_minimal_pmap_ops, NULL);
}

static void flush_nothing(void *pmap)
{
}

static void a_pmap_that_does_not_flush_fails(void **state)
{
	struct ebb_pmap_ops ops = sim_pmap_ops;

	ops.flush = flush_nothing;
	examine(ops, "after remove() and flush()");
}

static unsigned remove_and_forget_dirty(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr)
{
	return sim_pmap_ops.remove(pmap, vaddr, paddr) & ~EBB_DIRTY;
}

static void a_pmap_that_loses_the_dirty_flag_fails(void **state)
{
	struct ebb_pmap_ops ops = sim_pmap_ops;

	ops.remove = remove_and_forget_dirty;
	examine(ops, "remove() returns the state");
}

static unsigned clear_flags_only(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits)
{
	return sim_pmap_ops.clear(pmap, vaddr, paddr, bits & ~EBB_WRITE);
}

static void a_pmap_that_cannot_write_protect_fails(void **state)
{
	struct ebb_pmap_ops ops = sim_pmap_ops;

	ops.clear = clear_flags_only;
	examine(ops, "a store faults");
}

static void grant_as_dirty(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits)
{
	sim_pmap_ops.grant_range(pmap, start, end, bits & EBB_WRITE ? bits | EBB_DIRTY : bits);
}

static void a_pmap_that_dirties_what_it_makes_writable_fails(void **state)
{
	struct ebb_pmap_ops ops = sim_pmap_ops;

	ops.grant_range = grant_as_dirty;
	examine(ops, "writable, and not dirty");
}

static bool move_nothing(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to)
{
	return true;
}

static void a_pmap_that_leaves_moved_mappings_behind_fails(void **state)
{
	struct ebb_pmap_ops ops = sim_pmap_ops;

	ops.move_range = move_nothing;
	examine(ops, "the old address faults");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_simulated_mmu_conforms),
		cmocka_unit_test(a_pmap_that_does_not_flush_fails),
		cmocka_unit_test(a_pmap_that_loses_the_dirty_flag_fails),
		cmocka_unit_test(a_pmap_that_cannot_write_protect_fails),
		cmocka_unit_test(a_pmap_that_dirties_what_it_makes_writable_fails),
		cmocka_unit_test(a_pmap_that_leaves_moved_mappings_behind_fails),
	};

	return run_with_default_policy(tests);
}
