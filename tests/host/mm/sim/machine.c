/* Builds the machine, and supplies the operations that do not depend on how it is scheduled. */
#include "tests/host/mm/sim/machine.h"

#include <inttypes.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mm/reclaim/daemon.h"
#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/process.h"
#include "tests/host/mm/sim/scheduler.h"
#include "tests/host/mm/sim/volume.h"

/* Domain N's RAM starts at N + 1 times this, so that no address fits in 32 bits. */
#define DOMAIN_SPACING (UINT64_C(1) << 36)
#define JUNK           0xa5

_Thread_local unsigned sim_cpu;
_Thread_local uint32_t sim_thread_word;
static _Thread_local uintptr_t interrupts_off_depth;

void sim_fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	fputs("simulator: ", stderr);
	vfprintf(stderr, format, arguments);
	fputs("\n", stderr);
	va_end(arguments);
	abort();
}

void *sim_allocate(size_t bytes)
{
	void *memory = calloc(1, bytes);

	sim_require(memory, "the host has no room for %zu bytes", bytes);
	return memory;
}

/* Memory as a board has it at power-on: not zeroed. */
static void *allocate_junk(size_t bytes)
{
	void *memory;

	sim_require(!posix_memalign(&memory, EBB_PAGE_SIZE, bytes),
	            "the host has no room for %zu bytes", bytes);
	return memset(memory, JUNK, bytes);
}

bool sim_wait_is_cancelled(struct sim *sim, bool cancellable)
{
	sim_require(!interrupts_off_depth, "mm waits with a spin lock held");
	if (!cancellable)
		return false;
	if (sim->waits_until_cancel > 1) {
		sim->waits_until_cancel--;
		return false;
	}
	return sim->waits_until_cancel || (sim_current && sim_current->is_killed);
}

static void kill_process(void *context, void *owner, const char *reason)
{
	struct sim *sim = context;
	struct sim_process *process = owner;

	sim_require(sim->options.expects_kills, "unexpected kill: %s", reason);
	sim_require(!process->is_killed, "a process is killed twice");
	snprintf(process->kill_reason, sizeof(process->kill_reason), "%s", reason);
	process->is_killed = true;
	sim->kills++;
}

static void log_line(void *context, const char *line)
{
	struct sim *sim = context;

	sim->log_lines++;
	if (getenv("SIM_LOG"))
		fprintf(stderr, "[%.6f] %s\n", (double)sim_now_ns(sim) / SECONDS, line);
}

static void panic(void *context, const char *message)
{
	sim_fail("mm panics: %s", message);
}

static uintptr_t interrupts_off(void *context)
{
	return interrupts_off_depth++;
}

static void interrupts_restore(void *context, uintptr_t saved)
{
	sim_require(interrupts_off_depth == saved + 1, "interrupts are restored out of order");
	interrupts_off_depth = saved;
}

static void relax(void *context)
{
	struct sim *sim = context;

	sim_require(sim->options.has_threads, "the only thread spins on a lock");
	sched_yield();
}

static unsigned current_cpu(void *context)
{
	return sim_cpu;
}

static uint32_t *thread_word(void *context)
{
	return &sim_thread_word;
}

static void visit_files(void *context, void *owner, ebb_file_visitor *visit, void *visitor)
{
	const struct sim_process *process = owner;

	if (process->open_file)
		visit(visitor, process->open_file);
}

static void add_optional_operations(struct ebb_os_ops *os)
{
	os->visit_files = visit_files;
	os->interrupts_off = interrupts_off;
	os->interrupts_restore = interrupts_restore;
	os->relax = relax;
	os->cpu = current_cpu;
	os->thread_word = thread_word;
	os->zero_page = content_zero;
	os->copy_page = content_copy;
	os->checksum_page = content_checksum;
}

static const struct sim_scheduler *scheduler_of(const struct sim *sim)
{
	return sim->options.has_threads ? &sim_real_threads : &sim_one_thread;
}

static void create_instance(struct sim *sim)
{
	const struct sim_options *options = &sim->options;
	struct ebb_config config = {
		.os = &sim->os,
		.pmap = options->is_minimal ? &sim_minimal_pmap_ops : &sim_pmap_ops,
		.context = sim,
		.range_count = options->domains,
		.domains = options->domains,
		.cpus = options->cpus,
	};
	uint32_t frames = options->frames * options->domains;

	sim->ram = allocate_junk(frames * EBB_PAGE_SIZE);
	for (unsigned domain = 0; domain < options->domains; domain++) {
		ebb_paddr_t paddr = (domain + 1) * DOMAIN_SPACING;

		config.ranges[domain] = (struct ebb_range){paddr, sim_frame_data(sim, paddr),
		                                           options->frames, domain};
	}
	for (unsigned cpu = 0; cpu < options->cpus; cpu++)
		config.cpu_domain[cpu] = cpu % options->domains;
	sim->instance_memory = allocate_junk(ebb_instance_bytes(frames));
	sim->mm = ebb_create(&config, sim->instance_memory);
	sim_require(sim->mm, "ebb_create() refuses %" PRIu32 " frames: %s", frames,
	            ebb_create_problem(&config, sim->instance_memory));
}

struct sim *sim_create(const struct sim_options *options)
{
	struct sim *sim = sim_allocate(sizeof(*sim));
	char percent[16];

	sim->options = *options;
	sim->options.domains = options->domains ? options->domains : 1;
	sim->options.cpus = options->cpus ? options->cpus : 1;
	sim->os = (struct ebb_os_ops){
		.wait = scheduler_of(sim)->wait,
		.wake = scheduler_of(sim)->wake,
		.now_ns = scheduler_of(sim)->now_ns,
		.kill = kill_process,
		.log = log_line,
		.panic = panic,
	};
	if (!options->is_minimal)
		add_optional_operations(&sim->os);
	sim_cpu = 0;
	create_instance(sim);
	sim->fast_codec = content_fast_codec;
	sim->dense_codec = content_dense_codec;
	if (!options->is_minimal && !options->brings_own_codecs)
		sim_require(!ebb_use_pool(sim->mm, &sim->fast_codec, &sim->dense_codec), "no pool");
	if (!options->lacks_swap_parts) {
		ebb_use_encryption(sim->mm);
		ebb_use_trim(sim->mm);
		ebb_use_compaction(sim->mm);
	}

	if (options->policy)
		sim_set(sim, "vm.policy", options->policy);
	snprintf(percent, sizeof(percent), "%u", options->compress_percent);
	sim_set(sim, "vm.compress", percent);
	sim_set(sim, "vm.disk", "card"); /* whatever latency a test gives its disks */
	if (options->has_threads)
		sim_threads_start(sim);
	return sim;
}

void sim_destroy(struct sim *sim)
{
	if (sim->options.has_threads)
		sim_threads_stop(sim);
	sim_volumes_free(sim);
	for (unsigned i = 0; i < sim->disk_count; i++)
		sim_disk_free(sim->disks[i]);
	free(sim->instance_memory);
	free(sim->ram);
	free(sim);
}

void sim_run(struct sim *sim, uint64_t duration_ns)
{
	scheduler_of(sim)->run(sim, duration_ns);
}

uint64_t sim_now_ns(struct sim *sim)
{
	return sim->os.now_ns(sim);
}

uint32_t sim_daemon_wakes(struct sim *sim)
{
	return event_read(&daemon_of(machine_set(sim->mm))->wake);
}

void sim_set(struct sim *sim, const char *name, const char *value)
{
	sim_require(!ebb_tunable_set(sim->mm, name, value), "%s=%s is refused", name, value);
}

struct ebb_stats sim_stats(struct sim *sim)
{
	struct ebb_stats stats;

	ebb_stats(sim->mm, &stats);
	return stats;
}

static void report_problem(void *context, const char *problem)
{
	fprintf(stderr, "ebb_check: %s\n", problem);
}

void sim_check(struct sim *sim)
{
	unsigned problems = ebb_check(sim->mm, report_problem, NULL);
	struct ebb_stats now = sim_stats(sim);

	sim_require(!problems, "%u invariants are broken", problems);
	sim_require(now.active + now.inactive + now.laundry + now.cache + now.free + now.wired ==
	                    (uint64_t)sim->options.frames * sim->options.domains,
	            "the queues do not add up to RAM");
}

uint8_t *sim_frame_data(struct sim *sim, ebb_paddr_t paddr)
{
	uint64_t domain = paddr / DOMAIN_SPACING - 1;
	uint64_t frame = paddr % DOMAIN_SPACING / EBB_PAGE_SIZE;

	sim_require(domain < sim->options.domains && frame < sim->options.frames &&
	                    paddr % EBB_PAGE_SIZE == 0,
	            "%#" PRIx64 " is not a frame", paddr);
	return sim->ram + (domain * sim->options.frames + frame) * EBB_PAGE_SIZE;
}
