/*
 * Random operations on mm/ and on a plain model, which must agree in every byte and result.
 * MODEL_SEED, MODEL_RUNS and MODEL_STEPS in the environment make a longer or a different search.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/host/mm/model/model.h"
#include "tests/host/mm/rig.h"

#define MODEL_FRAMES 160

/* Returns the statistics of the last run. */
static struct ebb_stats search_with(struct sim_options options, unsigned first_seed,
                                    bool has_limits)
{
	struct ebb_stats stats = {0};

	first_seed = from_environment("MODEL_SEED", first_seed);
	for (unsigned run = 0; run < from_environment("MODEL_RUNS", 1); run++) {
		struct rig rig = rig_start(options, 0);

		print_message("seed %u\n", first_seed + run);
		model_run(rig.sim, first_seed + run, from_environment("MODEL_STEPS", 3000),
		          has_limits);
		stats = sim_stats(rig.sim);
		rig_finish(&rig);
	}
	assert_at_least(stats.page_ins, 1);
	assert_at_least(stats.page_outs, 1);
	assert_at_least(stats.cow_copies, 1);
	assert_at_least(stats.file_outs, 1);
	return stats;
}

static struct ebb_stats search(struct sim_options options, unsigned first_seed)
{
	return search_with(options, first_seed, false);
}

static void memory_matches_the_model(void **state)
{
	search((struct sim_options){.frames = MODEL_FRAMES, .cpus = 2}, 1);
}

static void memory_matches_the_model_with_a_compressed_pool(void **state)
{
	struct sim_options options = {.frames = MODEL_FRAMES, .cpus = 2, .compress_percent = 40};

	assert_true(search(options, 2).pool_loads || !policy_has_pool());
}

static void memory_matches_the_model_with_packed_pages_on_the_disks(void **state)
{
	struct sim_options options = {.frames = MODEL_FRAMES, .cpus = 2, .compress_percent = 10};

	assert_true(search(options, 5).packed_outs || !policy_has_pool());
}

static void memory_matches_the_model_on_encrypted_cards(void **state)
{
	struct sim_options options = {
		.frames = MODEL_FRAMES, .cpus = 2, .compress_percent = 10, .has_cards = true};

	search(options, 6);
}

static void memory_matches_the_model_with_two_domains(void **state)
{
	search((struct sim_options){.frames = 96, .domains = 2, .cpus = 4, .compress_percent = 20},
	       3);
}

static void memory_matches_the_model_on_a_minimal_host(void **state)
{
	search((struct sim_options){.frames = MODEL_FRAMES, .is_minimal = true}, 4);
}

/* Only with frames to spare are pages made ahead. Paging then comes from advice. */
static void memory_matches_the_model_when_frames_are_plentiful(void **state)
{
	search((struct sim_options){.frames = 8 * MODEL_FRAMES, .cpus = 2}, 5);
}

/* The machine has room for everything, so only ceilings and advice make it page. */
static void memory_matches_the_model_under_ceilings(void **state)
{
	struct sim_options options = {
		.frames = 8 * MODEL_FRAMES, .cpus = 2, .compress_percent = 10};

	assert_at_least(search_with(options, 7, true).scanned, MODEL_FRAMES);
}

static void memory_matches_the_model_with_limits_in_two_short_domains(void **state)
{
	struct sim_options options = {
		.frames = 96, .domains = 2, .cpus = 4, .compress_percent = 20};

	search_with(options, 8, true);
}

static void run_without_flushes(uint64_t seed, int error_output)
{
	struct rig rig = rig_start((struct sim_options){.frames = MODEL_FRAMES, .cpus = 2}, 0);

	dup2(error_output, STDERR_FILENO);
	rig.sim->drops_reclaim_flushes = true;
	model_run(rig.sim, seed, 3000, false);
	_exit(0);
}

/* It must abort, but one of the other checks may be the first to notice. */
static bool ends_in_wrong_bytes(uint64_t seed)
{
	FILE *errors = tmpfile();
	char complaint[256] = "";
	int status;
	pid_t child = fork();

	if (!child)
		run_without_flushes(seed, fileno(errors));
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
	assert_at_least(pread(fileno(errors), complaint, sizeof(complaint) - 1, 0), 1);
	fclose(errors);
	return strstr(complaint, "wrong bytes");
}

/* The tests above mean something only if the simulated TLBs punish a missing invalidation. */
static void page_out_without_tlb_flushes_gives_wrong_bytes(void **state)
{
	assert_true(ends_in_wrong_bytes(1) || ends_in_wrong_bytes(2) || ends_in_wrong_bytes(3));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(memory_matches_the_model),
		cmocka_unit_test(memory_matches_the_model_with_a_compressed_pool),
		cmocka_unit_test(memory_matches_the_model_with_packed_pages_on_the_disks),
		cmocka_unit_test(memory_matches_the_model_on_encrypted_cards),
		cmocka_unit_test(memory_matches_the_model_with_two_domains),
		cmocka_unit_test(memory_matches_the_model_on_a_minimal_host),
		cmocka_unit_test(memory_matches_the_model_when_frames_are_plentiful),
		cmocka_unit_test(memory_matches_the_model_under_ceilings),
		cmocka_unit_test(memory_matches_the_model_with_limits_in_two_short_domains),
		cmocka_unit_test(page_out_without_tlb_flushes_gives_wrong_bytes),
	};

	return run_with_each_policy(tests);
}
