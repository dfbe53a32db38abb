/* Sets the tests of mm/ up, and checks what they leave behind. */
#include "tests/host/mm/rig.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A hang ends in SIGALRM. */
#define TEST_TIME_LIMIT_SECONDS 300

static const char *policy_under_test;

int run_tests_with(const struct CMUnitTest *tests, size_t count, bool each_policy)
{
	const struct ebb_tunable *policies = ebb_tunable_at(ebb_tunable_find("vm.policy"));
	int failures = 0;

	if (getenv("TEST_FILTER"))
		cmocka_set_test_filter(getenv("TEST_FILTER"));
	for (uint32_t i = 0; i <= policies->max; i++) {
		if (!each_policy && i != policies->initial)
			continue;
		policy_under_test = policies->choices[i];
		print_message("vm.policy=%s\n", policy_under_test);
		failures += _cmocka_run_group_tests(policy_under_test, tests, count, NULL, NULL);
	}
	return failures != 0;
}

unsigned from_environment(const char *name, unsigned otherwise)
{
	const char *text = getenv(name);

	return text ? strtoul(text, NULL, 10) : otherwise;
}

bool policy_has_pool(void)
{
	return strcmp(policy_under_test, "classic") != 0;
}

struct rig rig_start(struct sim_options options, uint32_t slots)
{
	struct rig rig = {0};

	alarm(TEST_TIME_LIMIT_SECONDS);
	options.frames = options.frames ? options.frames : FRAMES;
	options.policy = options.policy ? options.policy : policy_under_test;
	rig.sim = sim_create(&options);
	rig.mm = rig.sim->mm;
	rig.wired_at_start = stat_of(rig, wired);
	if (slots) {
		rig.disk = sim_disk_create(rig.sim, slots);
		assert_ok(sim_swap_on(rig.disk));
	}
	rig.process = sim_spawn(rig.sim);
	assert_non_null(rig.process);
	return rig;
}

struct rig rig_start_plain(void)
{
	return rig_start((struct sim_options){.fault_ns = 20 * MICROSECONDS}, SLOTS);
}

struct rig rig_start_with_pool(unsigned percent, uint32_t slots)
{
	return rig_start((struct sim_options){.compress_percent = percent,
	                                      .fault_ns = 20 * MICROSECONDS,
	                                      .expects_kills = !slots},
	                 slots);
}

void assert_nothing_is_held(struct sim *sim)
{
	struct ebb_stats stats = sim_stats(sim);

	assert_int_equal(stats.anonymous, 0);
	assert_int_equal(stats.file, 0);
	assert_int_equal(stats.dirty, 0);
	assert_int_equal(stats.active + stats.inactive + stats.laundry + stats.cache, 0);
	assert_int_equal(stats.swap_used, 0);
	assert_int_equal(stats.swap_packed, 0);
	assert_int_equal(stats.swap_cached, 0);
	assert_int_equal(stats.pool_cached, 0);
	assert_int_equal(stats.pool_pages, 0);
	assert_int_equal(stats.pool_frames, 0);
	assert_int_equal(stats.committed, 0);
}

/* A daemon on a real thread may not yet have freed the last request or object that it handled. */
static void await_last_frees(struct rig *rig)
{
	for (int tries = 0; tries < 5000 && stat_of(*rig, wired) != rig->wired_at_start; tries++)
		sim_run(rig->sim, MILLISECONDS);
}

void rig_finish(struct rig *rig)
{
	struct sim *sim = rig->sim;

	sim_check(sim);
	if (rig->process)
		sim_exit(rig->process);
	for (unsigned i = 0; i < sim->disk_count; i++)
		if (sim->disks[i]->area >= 0)
			assert_ok(sim_swap_off(sim->disks[i]));
	if (sim->options.has_threads)
		await_last_frees(rig);
	sim_check(sim);
	assert_nothing_is_held(sim);
	assert_int_equal(stat_of(*rig, wired), rig->wired_at_start);
	sim_destroy(sim);
}

static struct range map(struct sim_process *process, struct ebb_mapping mapping)
{
	struct range range = {process, 0, mapping.length / EBB_PAGE_SIZE, INCOMPRESSIBLE};

	assert_ok(ebb_map(process->space, &range.start, &mapping));
	return range;
}

struct range map_private(struct sim_process *process, size_t pages)
{
	return map(process, (struct ebb_mapping){BYTES(pages), READ_WRITE, 0, NULL, 0});
}

struct range map_shared(struct sim_process *process, size_t pages)
{
	return map(process,
	           (struct ebb_mapping){BYTES(pages), READ_WRITE, EBB_MAP_SHARED, NULL, 0});
}

struct range map_file(struct sim_process *process, struct sim_file *file, unsigned flags)
{
	return map(process,
	           (struct ebb_mapping){file->capacity, READ_WRITE, flags, file->object, 0});
}

struct range part(struct range range, size_t first_page, size_t pages)
{
	range.start += BYTES(first_page);
	range.pages = pages;
	return range;
}

struct range seen_by(struct sim_process *process, struct range range)
{
	range.process = process;
	return range;
}

int advise(struct range range, enum ebb_advice advice)
{
	return ebb_advise(range.process->space, range.start, BYTES(range.pages), advice);
}

int protect(struct range range, unsigned access)
{
	return ebb_protect(range.process->space, range.start, BYTES(range.pages), access);
}

int unmap(struct range range)
{
	return ebb_unmap(range.process->space, range.start, BYTES(range.pages));
}

int lock(struct range range)
{
	return ebb_lock(range.process->space, range.start, BYTES(range.pages), 0);
}

int unlock(struct range range)
{
	return ebb_unlock(range.process->space, range.start, BYTES(range.pages));
}

struct ebb_space_info space_info(struct sim_process *process)
{
	struct ebb_space_info info;

	ebb_space_info(process->space, &info);
	return info;
}

size_t resident_pages(struct range range)
{
	uint8_t *vector = sim_allocate(range.pages);
	size_t resident = 0;

	assert_ok(ebb_resident(range.process->space, range.start, BYTES(range.pages), vector));
	for (size_t page = 0; page < range.pages; page++)
		resident += vector[page];
	free(vector);
	return resident;
}

int touch(struct range range, size_t page, unsigned access)
{
	uint8_t nothing;

	return sim_access(range.process, range.start + BYTES(page), &nothing, 0, access);
}

static void content_of(struct range range, size_t page, unsigned version, uint8_t *content)
{
	content_fill(content, (range.start + BYTES(page)) ^ (uint64_t)version << 44,
	             range.noise_bytes);
}

int try_fill(struct range range, unsigned version)
{
	uint8_t content[EBB_PAGE_SIZE];
	int error = 0;

	for (size_t page = 0; page < range.pages && !error; page++) {
		content_of(range, page, version, content);
		error = sim_access(range.process, range.start + BYTES(page), content,
		                   sizeof(content), EBB_WRITE);
	}
	return error;
}

void fill(struct range range, unsigned version)
{
	assert_ok(try_fill(range, version));
}

int try_verify(struct range range, unsigned version)
{
	uint8_t expected[EBB_PAGE_SIZE];
	uint8_t found[EBB_PAGE_SIZE];
	int error = 0;

	for (size_t page = 0; page < range.pages && !error; page++) {
		content_of(range, page, version, expected);
		error = sim_access(range.process, range.start + BYTES(page), found, sizeof(found),
		                   EBB_READ);
		if (!error && memcmp(found, expected, sizeof(found)) != 0)
			fail_msg("page %zu of %zu is not version %u", page, range.pages, version);
	}
	return error;
}

void verify(struct range range, unsigned version)
{
	assert_ok(try_verify(range, version));
}

void verify_zeros(struct range range)
{
	range.noise_bytes = 0;
	verify(range, 0);
}

struct range filled(struct sim_process *process, size_t pages)
{
	struct range range = map_private(process, pages);

	fill(range, 1);
	return range;
}

struct range filled_with(struct sim_process *process, size_t pages, size_t noise_bytes)
{
	struct range range = map_private(process, pages);

	range.noise_bytes = noise_bytes;
	fill(range, 1);
	return range;
}

struct range paged_out(struct sim_process *process, size_t pages)
{
	struct range range = filled(process, pages);

	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(resident_pages(range), 0);
	return range;
}
