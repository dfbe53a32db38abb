/* Reads and writes through the MMU, and compares what they find with the model. */
#include <string.h>

#include "tests/host/mm/model/model.h"

static const uint8_t zeros[EBB_PAGE_SIZE];

/* What a write puts where, within a page. */
struct edit {
	size_t offset;
	size_t length;
	uint8_t bytes[EBB_PAGE_SIZE];
};

static const uint8_t *content_of(const struct model_page *page)
{
	if (page->copy)
		return page->copy;
	return page->store ? page->store->bytes + page->index * EBB_PAGE_SIZE : zeros;
}

static uint8_t *writable_content_of(struct model_page *page)
{
	if (page->is_shared)
		return page->store->bytes + page->index * EBB_PAGE_SIZE;
	if (!page->copy)
		page->copy = memcpy(sim_allocate(EBB_PAGE_SIZE), content_of(page), EBB_PAGE_SIZE);
	return page->copy;
}

static int expected_error(const struct model_page *page, unsigned access)
{
	if (!page->is_mapped)
		return -EBB_EFAULT;
	if (!(page->access & access))
		return -EBB_EACCES;
	return page_is_past_end(page) ? -EBB_ENXIO : 0;
}

/* Mostly a few bytes; else a whole page that is all zeros, packs well or does not pack. */
static void pick_edit(struct model *model, const struct model_page *page, struct edit *edit)
{
	static const size_t noise_bytes[] = {
		0,    40,   700,  COMPRESSIBLE, TWINS + 2600, DIGITS + 4096, POINTERS + 4096,
		2600, 4096, 4096, 4096};
	size_t room = EBB_PAGE_SIZE;

	/* What is stored past the end of a file has no defined fate. */
	if (page->store && page->store->size / EBB_PAGE_SIZE == page->index)
		room = page->store->size % EBB_PAGE_SIZE;
	if (room > sizeof(uint64_t) && (page->copy || page->store) && !one_in(model, 3)) {
		uint64_t word = random_next(&model->random);

		edit->offset = pick(model, room - sizeof(word));
		edit->length = sizeof(word);
		memcpy(edit->bytes, &word, sizeof(word));
		return;
	}
	edit->offset = 0;
	edit->length = room;
	content_fill(edit->bytes, random_next(&model->random),
	             noise_bytes[pick(model, sizeof(noise_bytes) / sizeof(*noise_bytes))]);
}

static void compare(struct model *model, struct span at, const uint8_t *found)
{
	struct model_page *page = span_page(at, 0);

	if (page->may_be_zeroed && !memcmp(found, zeros, EBB_PAGE_SIZE))
		page_forget_copy(page);
	model_require(model, !memcmp(found, content_of(page), EBB_PAGE_SIZE),
	              "wrong bytes in page %zu of process %td (%s, %s)", at.first,
	              at.process - model->processes, page->is_shared ? "shared" : "private",
	              page->store && page->store->file ? "file" : "anonymous");
}

/* After a write, a page that was given up holds the edit over either zeros or its old content. */
static void settle_freed_page(struct model *model, struct span at, const struct edit *edit)
{
	struct model_page *page = span_page(at, 0);
	uint8_t found[EBB_PAGE_SIZE];

	model_expect(model,
	             sim_mmu_access(&at.process->real->mmu, span_start(at), found, sizeof(found),
	                            EBB_READ),
	             true);
	memset(found + edit->offset, 0, edit->length);
	if (!memcmp(found, zeros, sizeof(found)))
		page_forget_copy(page);
	page->may_be_zeroed = false;
}

static void record_edit(struct model *model, struct span at, const struct edit *edit)
{
	struct model_page *page = span_page(at, 0);

	if (page->may_be_zeroed)
		settle_freed_page(model, at, edit);
	memcpy(writable_content_of(page) + edit->offset, edit->bytes, edit->length);
}

/* Access one page. While it faults, other cores go on. */
static void access_page(struct model *model, struct span at, unsigned access)
{
	struct sim_process *process = at.process->real;
	struct edit edit;

	edit.offset = 0;
	edit.length = EBB_PAGE_SIZE;
	if (access == EBB_WRITE)
		pick_edit(model, span_page(at, 0), &edit);
	if (access == EBB_WRITE && !span_page(at, 0)->is_shared)
		model->being_copied = content_of(span_page(at, 0));

	model->sim->interleave = step_meddle;
	int error =
		sim_access(process, span_start(at) + edit.offset, edit.bytes, edit.length, access);
	model->sim->interleave = NULL;
	model->being_copied = NULL;

	model_expect(model, error, expected_error(span_page(at, 0), access));
	if (!error && access == EBB_WRITE)
		record_edit(model, at, &edit);
	else if (!error)
		compare(model, at, edit.bytes);
}

static unsigned pick_access(struct model *model)
{
	if (one_in(model, 16))
		return EBB_EXEC;
	return one_in(model, 2) ? EBB_READ : EBB_WRITE;
}

void step_access(struct model *model)
{
	for (unsigned i = 0; i < 4; i++) {
		struct span at = pick_span(model, 1);

		access_page(model, at, pick_access(model));
	}
}

void access_in_order(struct model *model, struct span span, unsigned access)
{
	for (size_t i = 0; i < span.count; i++)
		access_page(model, (struct span){span.process, span.first + i, 1}, access);
}

/* Go through pages at a steady stride, which readahead will follow. */
void step_sweep(struct model *model)
{
	static const int strides[] = {1, 1, 1, -1, 2, -3};
	struct span at = pick_span(model, 1);
	int stride = strides[pick(model, 6)];
	unsigned access = pick_access(model);

	for (size_t left = pick(model, 48); left && at.first < WINDOW_PAGES; left--) {
		access_page(model, at, access);
		at.first += stride;
	}
}

/* A store to a file's page while a fault copies it may reach the copy, or not. */
static bool is_being_copied(const struct model *model, const struct model_page *page)
{
	return page->is_shared && content_of(page) == model->being_copied;
}

/*
 * In the midst of mm/'s work, another core uses a page that is in its TLB, if that takes no fault.
 * This is what finds a missing flush, or a dirty flag that is read too early.
 */
void step_meddle(void *context)
{
	struct model *model = context;
	unsigned interrupted_cpu = sim_cpu;
	struct span at = {.process = pick_process(model), .count = 1};
	struct sim_mmu *mmu = &at.process->real->mmu;
	struct edit edit;

	sim_cpu = pick(model, model->sim->options.cpus);

	ebb_vaddr_t vaddr = mmu->tlbs[sim_cpu].entries[pick(model, SIM_TLB_ENTRIES)].vaddr;

	if (vaddr && sim_mmu_access(mmu, vaddr, edit.bytes, EBB_PAGE_SIZE, EBB_READ)) {
		at.first = (vaddr - WINDOW_START) / EBB_PAGE_SIZE;
		model_expect(model, 0, expected_error(span_page(at, 0), EBB_READ));
		compare(model, at, edit.bytes);
		pick_edit(model, span_page(at, 0), &edit);
		if (!is_being_copied(model, span_page(at, 0)) &&
		    sim_mmu_access(mmu, vaddr + edit.offset, edit.bytes, edit.length, EBB_WRITE)) {
			model_expect(model, 0, expected_error(span_page(at, 0), EBB_WRITE));
			record_edit(model, at, &edit);
		}
	}
	sim_cpu = interrupted_cpu;
}

void compare_everything(struct model *model)
{
	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		if (model->processes[i].real)
			access_in_order(model, (struct span){&model->processes[i], 0, WINDOW_PAGES},
			                EBB_READ);
}
