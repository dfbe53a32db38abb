/* Memory that cannot be paged out beside a file on a slow disk: when that ends in a kill. */
#include <string.h>

#include "tests/host/mm/rig.h"

#define RAM      ((size_t)4096)
#define PATIENCE (45 * SECONDS)

/* A program that uses a mapped file, and now and then takes one more page of heap. */
struct program {
	uint32_t slots;
	bool has_ceiling; /* of RAM, in a machine that is twice as large */
	size_t file_pages;
	bool is_data, is_sequential;
	size_t first_heap, last_heap; /* pages */
	unsigned touches;             /* of the file, for each new page */
};

static struct range map_as(struct sim_process *process, struct sim_file *file, unsigned access)
{
	struct range range = map_file(process, file, 0);

	assert_ok(protect(range, access));
	return range;
}

static void run(const struct program *program, struct range file, struct range heap)
{
	struct sim *sim = heap.process->sim;
	uint64_t end_ns = sim_now_ns(sim) + PATIENCE, seed = 1;
	size_t grown = program->first_heap;
	int error = 0;

	for (size_t step = 1; !error && sim_now_ns(sim) < end_ns; step++) {
		size_t page = program->is_sequential ? step : random_below(&seed, file.pages);

		error = touch(file, page % file.pages, EBB_READ);
		if (!error && step % program->touches == 0 && grown < heap.pages)
			error = try_fill(part(heap, grown++, 1), 1);
	}
}

/* Runs it beside a bystander. The kill's reason must have `phrase`; NULL expects no kill. */
static void expect(struct program program, const char *phrase)
{
	struct rig rig =
		rig_start((struct sim_options){.frames = program.has_ceiling ? 2 * RAM : RAM,
	                                       .expects_kills = true,
	                                       .fault_ns = 20 * MICROSECONDS},
	                  program.slots);
	struct range bystander = filled(rig.process, 50);
	struct sim_process *process = sim_spawn(rig.sim);
	struct sim_file *file = sim_file_create(rig.sim, program.file_pages);
	struct range heap = map_private(process, program.last_heap);

	if (program.has_ceiling)
		assert_ok(ebb_limit(process->space, &(struct ebb_limits){.max = RAM}));
	file->read_ns = 2 * MILLISECONDS;
	fill(part(heap, 0, program.first_heap), 1);
	run(&program, map_as(process, file, program.is_data ? EBB_READ : EBB_READ | EBB_EXEC),
	    heap);
	assert_at_least(stat_of(rig, refaults), phrase ? 100 : 1000);
	assert_int_equal(rig.sim->kills, phrase != NULL);
	if (phrase)
		assert_non_null(strstr(process->kill_reason, phrase));
	sim_exit(process);
	verify(bystander, 1);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static const struct program leak = {
	.file_pages = 600, .first_heap = RAM - 800, .last_heap = 2 * RAM, .touches = 200};

static void a_leak_that_squeezes_code_ends_in_one_kill(void **state)
{
	expect(leak, "there is no swap and code had no room to run");
}

static void a_leak_that_squeezes_code_under_a_ceiling_ends_in_one_kill(void **state)
{
	struct program program = leak;

	program.has_ceiling = true;
	expect(program, "limit of 16384 KiB (code had no room to run");
	program.first_heap = program.last_heap = RAM - 400;
	expect(program, NULL);
}

static void a_leak_that_squeezes_code_on_full_swap_ends_in_one_kill(void **state)
{
	struct program program = leak;

	program.slots = 1000;
	program.first_heap += program.slots;
	expect(program, "code had no room to run");
}

static void a_heap_that_leaves_code_next_to_nothing_ends_in_one_kill(void **state)
{
	struct program program = leak;

	program.first_heap = program.last_heap = RAM - 130;
	expect(program, "out of memory");
}

static void a_large_data_file_never_leads_to_a_kill(void **state)
{
	struct program program = {.file_pages = 2 * RAM,
	                          .is_data = true,
	                          .first_heap = RAM * 3 / 4,
	                          .last_heap = RAM * 9 / 10,
	                          .touches = 200};

	expect(program, NULL);
}

static void large_code_beside_a_modest_heap_never_leads_to_a_kill(void **state)
{
	struct program program = {.file_pages = 2 * RAM,
	                          .first_heap = RAM / 2,
	                          .last_heap = RAM * 6 / 10,
	                          .touches = 200};

	expect(program, NULL);
	program.is_sequential = true;
	expect(program, NULL);
}

static void code_beside_a_stable_heap_never_leads_to_a_kill(void **state)
{
	struct program program = leak;

	program.first_heap = program.last_heap = RAM - 400;
	expect(program, NULL);
}

static void code_beside_a_heap_that_can_be_swapped_never_leads_to_a_kill(void **state)
{
	struct program program = leak;

	program.slots = 4 * RAM;
	program.file_pages = 2 * RAM;
	expect(program, NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_leak_that_squeezes_code_ends_in_one_kill),
		cmocka_unit_test(a_leak_that_squeezes_code_under_a_ceiling_ends_in_one_kill),
		cmocka_unit_test(a_leak_that_squeezes_code_on_full_swap_ends_in_one_kill),
		cmocka_unit_test(a_heap_that_leaves_code_next_to_nothing_ends_in_one_kill),
		cmocka_unit_test(a_large_data_file_never_leads_to_a_kill),
		cmocka_unit_test(large_code_beside_a_modest_heap_never_leads_to_a_kill),
		cmocka_unit_test(code_beside_a_stable_heap_never_leads_to_a_kill),
		cmocka_unit_test(code_beside_a_heap_that_can_be_swapped_never_leads_to_a_kill),
	};

	return run_with_each_policy(tests);
}
