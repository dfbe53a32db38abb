/* Plays the program whose references a trace records. */
#include "tools/replay/simulate.h"

#include <sys/param.h>

#include "kernel/tunable.h"
#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/process.h"
#include "tools/replay/allocate.h"

/* Roughly what they cost in QEMU. They set how far the disk and the daemon get meanwhile. */
#define FAULT_NS     (20 * MICROSECONDS)
#define REFERENCE_NS (1 * MICROSECONDS)
/* The background threads get a turn after each fault, and at least this often. */
#define REFERENCES_PER_TURN 64
/* A machine with a ceiling has twice its frames and these, so that only the ceiling binds. */
#define SPARE_FRAMES 4096

struct program {
	struct sim_process *process;
	ebb_vaddr_t base;
	size_t noise_bytes;
	uint64_t *first_words; /* what each page must start with; 0 until it is written */
};

static void access_page(struct program *program, uint32_t page, void *buffer, size_t bytes,
                        unsigned access)
{
	ebb_vaddr_t vaddr = program->base + page * EBB_PAGE_SIZE;
	int error = sim_access(program->process, vaddr, buffer, bytes, access);

	if (error)
		errx(1, "a fault on page %u failed with error %d", page, -error);
}

/* The first write fills the page; later ones change its first word. */
static void write_page(struct program *program, uint32_t page)
{
	uint64_t *first_word = &program->first_words[page];
	uint64_t content[EBB_PAGE_SIZE / sizeof(uint64_t)];

	if (*first_word) {
		++*first_word;
		access_page(program, page, first_word, sizeof(*first_word), EBB_WRITE);
		return;
	}
	content_fill(content, page, program->noise_bytes);
	*first_word = content[0];
	access_page(program, page, content, sizeof(content), EBB_WRITE);
}

static void read_page(struct program *program, uint32_t page)
{
	uint64_t word;

	access_page(program, page, &word, sizeof(word), EBB_READ);
	if (word != program->first_words[page])
		errx(1, "page %u came back wrong", page);
}

static void play(struct sim_process *process, const struct trace *trace, size_t noise_bytes)
{
	struct ebb_mapping memory = {.length = trace->page_span * EBB_PAGE_SIZE,
	                             .access = EBB_READ | EBB_WRITE};
	struct program program = {
		.process = process,
		.noise_bytes = noise_bytes,
		.first_words = allocate(trace->page_span, sizeof(*program.first_words)),
	};

	if (ebb_map(process->space, &program.base, &memory))
		errx(1, "cannot map the trace's %zu pages", trace->page_span);
	for (size_t i = 0; i < trace->length; i++) {
		if (trace->references[i].is_write)
			write_page(&program, trace->references[i].page);
		else
			read_page(&program, trace->references[i].page);
		if (i % REFERENCES_PER_TURN == 0)
			sim_run(process->sim, REFERENCES_PER_TURN * REFERENCE_NS);
	}
	free(program.first_words);
}

static void apply_settings(struct sim *sim, const struct experiment *experiment)
{
	for (unsigned i = 0; i < experiment->setting_count; i++) {
		const struct setting *setting = &experiment->settings[i];

		if (tunable_set(sim->mm, setting->name, setting->value))
			errx(2, "'%s' is not a value for %s", setting->value, setting->name);
	}
}

static uint32_t machine_frames(const struct experiment *experiment)
{
	if (!experiment->is_ceiling)
		return experiment->frames;
	return MIN(2 * experiment->frames + SPARE_FRAMES, EBB_MAX_FRAMES);
}

struct traffic replay_ebb(const struct trace *trace, const struct experiment *experiment,
                          const char *policy, struct ebb_stats *stats)
{
	struct sim *sim = sim_create(&(struct sim_options){
		.frames = machine_frames(experiment),
		.policy = policy,
		.compress_percent = ebb_tunable_at(ebb_tunable_find("vm.compress"))->initial,
		.fault_ns = FAULT_NS,
		.expects_kills = true,
	});
	struct sim_disk *disk = sim_disk_create(sim, 4 * trace->distinct_pages + EBB_MAX_CLUSTER);

	disk->latency_ns = experiment->latency_ns;
	apply_settings(sim, experiment);
	if (sim_swap_on(disk))
		errx(1, "%u frames are too few to swap %zu pages", experiment->frames,
		     trace->distinct_pages);

	struct sim_process *process = sim_spawn(sim);

	if (!process)
		errx(1, "%u frames are too few for a process", experiment->frames);
	if (experiment->is_ceiling &&
	    ebb_limit(process->space, &(struct ebb_limits){.max = experiment->frames}))
		errx(1, "cannot set a ceiling of %u frames", experiment->frames);
	play(process, trace, experiment->noise_bytes);
	*stats = sim_stats(sim);

	struct traffic traffic = {disk->traffic.pages_read, disk->traffic.pages_written,
	                          disk->traffic.reads, disk->traffic.writes, stats->faults};

	sim_exit(process);
	sim_destroy(sim);
	return traffic;
}
