/* <ebb/trace.h> */
#include "tests/host/mm/rig.h"

#include <stdio.h>

#define WORKERS 3

/* The first trace keeps a frame for good. */
static void start(struct rig *rig)
{
	uint64_t wired = stat_of(*rig, wired);

	assert_ok(ebb_trace_start(rig->mm));
	rig->wired_at_start += stat_of(*rig, wired) - wired;
	ebb_trace_join(rig->process->space, NULL);
}

/* Stops the trace, and spells it with each page's place in its extent. */
static const char *finish(struct rig *rig)
{
	static char text[4096];
	size_t length = 0;

	ebb_trace_stop(rig->mm);
	text[0] = '\0';
	for (struct ebb_trace_event event; ebb_trace_read(rig->mm, &event, 1) > 0;)
		length +=
			snprintf(text + length, sizeof(text) - length, "%c%c%u ", "RWF"[event.kind],
		                 (char)('a' + event.page / 4096), (unsigned)(event.page % 4096));
	return text;
}

static int copy_nothing(void *context, size_t done, void *cached, size_t bytes)
{
	return 0;
}

static void an_interval_has_a_pages_first_read_and_first_write(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 8);
	struct range range = map_file(rig.process, file, 0);

	start(&rig);
	for (int round = 0; round < 3; round++) {
		assert_ok(touch(range, 2, EBB_READ));
		assert_ok(touch(range, 3, EBB_READ));
	}
	for (int byte = 0; byte < 3; byte++)
		assert_int_equal(ebb_file_read(rig.process->space, file->object, BYTES(5) + byte, 1,
		                               EBB_ADVISE_NORMAL, copy_nothing, NULL),
		                 1);
	assert_string_equal(finish(&rig), "Ra2 Ra3 Ra5 ");
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_child_shares_numbers_until_it_writes_and_others_are_left_out(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 4);
	struct sim_process *stranger = sim_fork(rig.process), *child;
	struct ebb_trace_event events[8];

	start(&rig);
	child = sim_fork(rig.process);
	assert_ok(touch(range, 1, EBB_READ));
	assert_ok(touch(seen_by(stranger, range), 2, EBB_WRITE));
	assert_ok(touch(seen_by(child, range), 0, EBB_READ));
	assert_ok(touch(seen_by(child, range), 0, EBB_WRITE));
	assert_ok(touch(range, 0, EBB_WRITE));
	sim_exit(child);
	ebb_trace_stop(rig.mm);

	assert_int_equal(ebb_trace_read(rig.mm, events, COUNT(events)), 4);
	assert_int_equal(events[0].kind, EBB_TRACE_READ);
	assert_int_equal(events[1].kind, EBB_TRACE_WRITE);
	assert_int_equal(events[2].kind, EBB_TRACE_WRITE);
	assert_int_equal(events[3].kind, EBB_TRACE_FREE);
	assert_int_equal(events[2].page, events[0].page);
	assert_int_not_equal(events[1].page, events[0].page);
	assert_in_range(events[1].page, events[3].page, events[3].page + events[3].pages - 1);
	sim_exit(stranger);
	rig_finish(&rig);
}

static void a_trace_that_nobody_reads_is_given_up_and_another_can_follow(void **state)
{
	struct rig rig = rig_start_plain();
	struct ebb_trace_event event;
	int result;

	start(&rig);
	assert_int_equal(ebb_trace_start(rig.mm), -EBB_EBUSY);

	struct range range = filled(rig.process, 300);

	assert_in_range(sim_now_ns(rig.sim), 30 * SECONDS, 61 * SECONDS);
	while ((result = ebb_trace_read(rig.mm, &event, 1)) > 0)
		continue;
	assert_int_equal(result, -EBB_EBUSY);

	assert_ok(ebb_trace_start(rig.mm));
	verify(range, 1);
	assert_string_equal(finish(&rig), "");
	rig_finish(&rig);
}

struct reader {
	struct ebb *mm;
	size_t counts[EBB_TRACE_FREE + 1];
};

static void *read_trace(void *argument)
{
	struct reader *reader = argument;

	for (struct ebb_trace_event event; ebb_trace_read(reader->mm, &event, 1) > 0;)
		reader->counts[event.kind]++;
	return NULL;
}

/* Returns NULL if its memory held. */
static void *write_then_read_twice(void *argument)
{
	const struct range *range = argument;

	return try_fill(*range, 1) || try_verify(*range, 1) || try_verify(*range, 1) ? argument
	                                                                             : NULL;
}

static void every_pass_of_every_thread_is_recorded_while_they_page_and_are_watched(void **state)
{
	struct rig rig =
		rig_start((struct sim_options){.has_threads = true, .cpus = WORKERS}, SLOTS);
	struct reader reader = {.mm = rig.mm};
	struct range ranges[WORKERS];
	pthread_t threads[WORKERS], reading;
	void *failure;

	start(&rig);
	assert_ok(pthread_create(&reading, NULL, read_trace, &reader));
	for (int i = 0; i < WORKERS; i++)
		ranges[i] = map_private(rig.process, FRAMES);
	for (int i = 0; i < WORKERS; i++)
		assert_ok(pthread_create(&threads[i], NULL, write_then_read_twice, &ranges[i]));
	for (int i = 0; i < WORKERS; i++) {
		while (ebb_clear_referenced(rig.process->space, EBB_ALL_REGIONS))
			continue;
		assert_ok(pthread_join(threads[i], &failure));
		assert_null(failure);
	}
	ebb_trace_stop(rig.mm);
	assert_ok(pthread_join(reading, NULL));

	assert_at_least(stat_of(rig, page_ins), FRAMES);
	assert_in_range(reader.counts[EBB_TRACE_WRITE], WORKERS * FRAMES, WORKERS * FRAMES * 5 / 4);
	assert_in_range(reader.counts[EBB_TRACE_READ], 2 * WORKERS * FRAMES,
	                2 * WORKERS * FRAMES * 5 / 4);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_interval_has_a_pages_first_read_and_first_write),
		cmocka_unit_test(a_child_shares_numbers_until_it_writes_and_others_are_left_out),
		cmocka_unit_test(a_trace_that_nobody_reads_is_given_up_and_another_can_follow),
		cmocka_unit_test(
			every_pass_of_every_thread_is_recorded_while_they_page_and_are_watched),
	};

	return run_with_default_policy(tests);
}
