/* Each core and its timer, tried by a thread that is tied to it. */
#include "hal/aarch64/spinlock.h"
#include "kernel/machine.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/format.h"
#include "shell/output.h"
#include "shell/selftest/checks.h"

#define INCREMENTS 10000
#define NAPS       10
#define NAP_NS     (2 * NS_PER_MS)

#define SPEED_TRIES 5
#define SPEED_LOOPS 20000
#define SPEED_ADDS  64 /* in each loop */

struct core {
	bool is_done, strayed, saw_time_go_back, woke_early;
	uint64_t megahertz, latest_ns;
};

/* Static, since a thread on a core that has stopped may outlast the check. */
static struct trial {
	struct core cores[MAX_CPUS];
	uint32_t running;
	uint32_t atomic_count;

	struct spinlock lock;
	uint32_t locked_count;
	uint64_t last_ns;
} trial;

/* All cores do this at once. A lost increment means that their caches are not coherent. */
static void contend(struct core *core)
{
	for (unsigned i = 0; i < INCREMENTS; i++) {
		__atomic_fetch_add(&trial.atomic_count, 1, __ATOMIC_RELAXED);
		spin_lock(&trial.lock);
		uint64_t now_ns = clock_now_ns();

		core->saw_time_go_back |= now_ns < trial.last_ns;
		trial.last_ns = now_ns;
		trial.locked_count++;
		spin_unlock(&trial.lock);
	}
}

/* Additions that depend on each other take a cycle each. */
static uint64_t measure_megahertz(void)
{
	uint64_t best_ns = UINT64_MAX, sum = 1;

	for (unsigned try = 0; try < SPEED_TRIES; try++) {
		uint64_t start_ns = clock_now_ns();

		for (unsigned i = 0; i < SPEED_LOOPS; i++)
			__asm__ volatile(".rept %c1; add %0, %0, %0; .endr"
			                 : "+r"(sum)
			                 : "i"(SPEED_ADDS));

		uint64_t took_ns = clock_now_ns() - start_ns;

		best_ns = MIN(best_ns, took_ns);
	}
	return NS_PER_US * SPEED_LOOPS * SPEED_ADDS / MAX(best_ns, 1);
}

static void take_naps(struct core *core)
{
	for (unsigned i = 0; i < NAPS; i++) {
		uint64_t due_ns = clock_now_ns() + NAP_NS;

		sleep_until(due_ns, WAIT_UNINTERRUPTIBLE);

		uint64_t now_ns = clock_now_ns();

		if (now_ns < due_ns)
			core->woke_early = true;
		else
			core->latest_ns = MAX(core->latest_ns, now_ns - due_ns);
	}
}

static void exercise(void *argument)
{
	struct core *core = argument;
	unsigned number = (unsigned)(core - trial.cores);

	thread_set_affinity(thread_current(), BIT(number));
	thread_yield();
	core->strayed = cpu_id() != number;
	contend(core);
	take_naps(core);
	core->megahertz = measure_megahertz();
	__atomic_store_n(&core->is_done, true, __ATOMIC_RELEASE);
	__atomic_fetch_sub(&trial.running, 1, __ATOMIC_RELEASE);
	wake_word(&trial.running, WAKE_ALL);
}

/* Returns false if there are too few threads to be had. */
static bool run_trial(void)
{
	uint64_t deadline_ns = clock_now_ns() + CHECK_PATIENCE_NS;
	unsigned started = 0;
	uint32_t running;

	trial = (struct trial){0};
	for (; started < cpu_count(); started++) {
		struct thread *thread =
			thread_create("selftest", PRIORITY_SYSTEM, exercise, &trial.cores[started]);

		if (!thread)
			break;
		__atomic_fetch_add(&trial.running, 1, __ATOMIC_RELAXED);
		thread_detach(thread);
		thread_start(thread);
	}
	while ((running = __atomic_load_n(&trial.running, __ATOMIC_ACQUIRE)) &&
	       wait_on_word(&trial.running, running, deadline_ns, WAIT_UNINTERRUPTIBLE) == 0)
		continue;
	return started == cpu_count();
}

static void report_core(struct report *report, unsigned number)
{
	const struct core *core = &trial.cores[number];
	struct short_text name;

	snprintf(name.text, sizeof(name.text), "core %u", number);
	if (!__atomic_load_n(&core->is_done, __ATOMIC_ACQUIRE) || core->strayed)
		report_row(report, VERDICT_FAILED, name.text,
		           "a thread did not run there, or its timer did not wake it");
	else
		report_row(report, VERDICT_OK, name.text,
		           "MIDR %08x, MPIDR %lx, measured at %lu MHz", cpu_model(number),
		           cpu_affinity(number), core->megahertz);
}

static void report_coherence(struct report *report)
{
	uint32_t expected = cpu_count() * INCREMENTS;
	bool is_right = trial.atomic_count == expected && trial.locked_count == expected;

	report_row(report, is_right ? VERDICT_OK : VERDICT_FAILED, "coherence",
	           "%u atomic and %u locked increments of %u", trial.atomic_count,
	           trial.locked_count, expected);
}

static void report_timers(struct report *report)
{
	uint64_t latest_ns = 0;

	for (unsigned number = 0; number < cpu_count(); number++) {
		const struct core *core = &trial.cores[number];

		if (core->woke_early || core->saw_time_go_back) {
			report_row(report, VERDICT_FAILED, "timers", "core %u %s", number,
			           core->woke_early ? "woke early" : "saw the clock go back");
			return;
		}
		latest_ns = MAX(latest_ns, core->latest_ns);
	}
	report_row(report, VERDICT_OK, "timers",
	           "the cores agree on the time, and woke at most %s late",
	           duration_text(latest_ns).text);
}

void check_cores(struct report *report)
{
	if (cpu_count() < machine.cpu_count)
		report_row(report, VERDICT_FAILED, "cores", "only %u of %u have started; see dmesg",
		           cpu_count(), machine.cpu_count);
	if (__atomic_load_n(&trial.running, __ATOMIC_ACQUIRE)) {
		report_row(report, VERDICT_FAILED, "cores", "an earlier check has never ended");
		return;
	}
	if (!run_trial()) {
		report_row(report, VERDICT_SKIPPED, "cores", "no thread can be had");
		return;
	}
	for (unsigned number = 0; number < cpu_count(); number++)
		report_core(report, number);
	if (__atomic_load_n(&trial.running, __ATOMIC_ACQUIRE))
		return;
	report_coherence(report);
	report_timers(report);
}
