/* Plays the program whose references a trace records. */
#include "tools/replay/simulate.h"

#include <sys/param.h>

#include "kernel/tunable.h"
#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/process.h"
#include "tools/replay/allocate.h"
#include "tools/replay/progress.h"

/* Roughly what they cost in QEMU. They set how far the disk and the daemon get meanwhile. */
#define FAULT_NS     (20 * MICROSECONDS)
#define REFERENCE_NS (1 * MICROSECONDS)
/* The background threads get a turn after each fault, and at least this often. */
#define REFERENCES_PER_TURN 64
/* A machine with a ceiling has twice its frames and these, so that only the ceiling binds. */
#define SPARE_FRAMES 4096

/*
 * It has a heap, and a private mapping of a file, as a real program has its code and data. No page
 * ever holds only zeros, so each takes a frame, as it does under the yardsticks.
 */
struct program {
	const struct trace *trace;
	const struct experiment *experiment;
	struct sim_process *process;
	ebb_vaddr_t heap_base, file_base;
	struct ebb_object *file; /* or NULL */
	uint64_t file_reads, file_pages_read;
	uint64_t *first_words; /* what each page must start with; 0 until it is touched */
	bool *is_copied;       /* the page was the file's, and has been written */
};

static int read_file(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	struct program *program = context;

	sim_run(program->process->sim, program->experiment->latency_ns);
	for (unsigned i = 0; i < count; i++)
		content_fill(frames[i].data, index + i, program->experiment->noise_bytes);
	program->file_reads++;
	program->file_pages_read += count;
	return 0;
}

static ebb_vaddr_t map(struct program *program, size_t pages, struct ebb_object *file)
{
	struct ebb_mapping mapping = {
		.length = pages * EBB_PAGE_SIZE, .access = EBB_READ | EBB_WRITE, .file = file};
	ebb_vaddr_t base = 0;

	if (ebb_map(program->process->space, &base, &mapping))
		errx(1, "cannot map the trace's %zu pages", pages);
	return base;
}

static void map_pages(struct program *program)
{
	static const struct ebb_file_ops file_ops = {.read = read_file};
	const struct trace *trace = program->trace;

	program->heap_base = map(program, trace->heap_span, NULL);
	if (!trace->file_span)
		return;
	program->file = allocated(ebb_file_create(program->process->sim->mm, &file_ops, program,
	                                          trace->file_span * EBB_PAGE_SIZE, NULL));
	program->file_base = map(program, trace->file_span, program->file);
}

static ebb_vaddr_t address_of(const struct program *program, struct trace_page page)
{
	return (page.is_file ? program->file_base : program->heap_base) +
	       page.position * EBB_PAGE_SIZE;
}

static void access_page(struct program *program, struct trace_page page, void *buffer, size_t bytes,
                        unsigned access)
{
	int error = sim_access(program->process, address_of(program, page), buffer, bytes, access);

	if (error) {
		progress_clear();
		errx(1, "the program dies in %u frames, with error %d. %s",
		     program->experiment->frames, -error, program->process->kill_reason);
	}
}

/* A first write fills the page; later ones change its first word. */
static void refer(struct program *program, struct reference reference)
{
	struct trace_page page = program->trace->pages[reference.page];
	uint64_t *first_word = &program->first_words[reference.page];
	uint64_t content[EBB_PAGE_SIZE / sizeof(uint64_t)];
	size_t bytes = sizeof(*first_word);

	if (!*first_word) {
		content_fill(content, page.position, program->experiment->noise_bytes);
		*first_word = content[0];
		bytes = page.is_file ? bytes : sizeof(content);
	} else if (reference.is_write) {
		content[0] = ++*first_word;
	}
	access_page(program, page, content, bytes, reference.is_write ? EBB_WRITE : EBB_READ);
	if (content[0] != *first_word)
		errx(1, "page %u came back wrong", page.position);

	/* A yardstick keeps a written page once, so the file's original gives up its frame. */
	if (page.is_file && reference.is_write && !program->is_copied[reference.page]) {
		program->is_copied[reference.page] = true;
		ebb_file_advise(program->process->space, program->file,
		                page.position * EBB_PAGE_SIZE, EBB_PAGE_SIZE, EBB_ADVISE_DONTNEED);
	}
}

static void release(struct program *program, uint32_t number)
{
	struct trace_page page = program->trace->pages[number];
	struct ebb_space *space = program->process->space;

	if (ebb_advise(space, address_of(program, page), EBB_PAGE_SIZE, EBB_ADVISE_DONTNEED))
		errx(1, "cannot free page %u", page.position);
	if (page.is_file)
		ebb_file_advise(space, program->file, page.position * EBB_PAGE_SIZE, EBB_PAGE_SIZE,
		                EBB_ADVISE_DONTNEED);
	program->first_words[number] = 0;
	program->is_copied[number] = false;
}

static void play(struct program *program)
{
	const struct trace *trace = program->trace;

	map_pages(program);
	program->first_words = allocate(trace->page_count, sizeof(*program->first_words));
	program->is_copied = allocate(trace->page_count, sizeof(*program->is_copied));
	for (size_t i = 0; i < trace->length; i++) {
		if (trace->references[i].is_free)
			release(program, trace->references[i].page);
		else
			refer(program, trace->references[i]);
		if (i % REFERENCES_PER_TURN == 0)
			sim_run(program->process->sim, REFERENCES_PER_TURN * REFERENCE_NS);
		progress_step(i, trace->length);
	}
	free(program->first_words);
	free(program->is_copied);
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
	struct sim_disk *disk = sim_disk_create(sim, 4 * trace->page_count + EBB_MAX_CLUSTER);

	disk->latency_ns = experiment->latency_ns;
	apply_settings(sim, experiment);
	if (sim_swap_on(disk))
		errx(1, "%u frames are too few to swap %zu pages", experiment->frames,
		     trace->page_count);

	struct sim_process *process = sim_spawn(sim);

	if (!process)
		errx(1, "%u frames are too few for a process", experiment->frames);
	if (experiment->is_ceiling &&
	    ebb_limit(process->space, &(struct ebb_limits){.max = experiment->frames}))
		errx(1, "cannot set a ceiling of %u frames", experiment->frames);

	struct program program = {.trace = trace, .experiment = experiment, .process = process};

	play(&program);
	*stats = sim_stats(sim);

	/* Several packed pages can come back from swap in one page-in. */
	uint64_t sharers = stats->pool_misses - MIN(stats->pool_misses, disk->traffic.pages_read);
	struct traffic traffic = {
		.page_ins = disk->traffic.pages_read + program.file_pages_read,
		.page_outs = disk->traffic.pages_written,
		.read_requests = disk->traffic.reads + program.file_reads,
		.write_requests = disk->traffic.writes,
		.unpacked = stats->pool_loads + sharers,
	};

	sim_exit(process);
	if (program.file)
		ebb_file_destroy(program.file);
	sim_destroy(sim);
	return traffic;
}
