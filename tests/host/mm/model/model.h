/*
 * A plain model of virtual memory, kept in step with mm/ through random operations.
 *
 * The model knows nothing of paging: a page is an array of bytes, and fork copies it. Each process
 * maps memory only within one window of addresses, which straddles two page tables.
 */
#pragma once

#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/file.h"
#include "tests/host/mm/sim/process.h"

#define MODEL_PROCESSES 5
#define MODEL_FILES     2
#define MODEL_DISKS     3
#define FILE_PAGES      48
#define WINDOW_PAGES    160
#define WINDOW_START    (SIM_SEARCH_START - WINDOW_PAGES / 2 * EBB_PAGE_SIZE)

/* What several mappings can have in common: a file, or shared anonymous memory. */
struct store {
	uint8_t *bytes;
	size_t size;
	struct sim_file *file;
	unsigned references;
};

struct model_page {
	bool is_mapped;
	bool is_shared;
	bool is_locked;
	bool is_kept_from_child, is_wiped_for_child;
	bool may_be_zeroed; /* since EBB_ADVISE_FREE */
	unsigned access;
	struct store *store; /* NULL for private anonymous memory */
	size_t index;        /* in the store */
	uint8_t *copy;       /* the content of a private page, once it has been written */
};

struct model_process {
	struct sim_process *real; /* NULL if this place in the table is vacant */
	struct model_page pages[WINDOW_PAGES];
};

/* Consecutive pages of one process's window. */
struct span {
	struct model_process *process;
	size_t first;
	size_t count;
};

struct model {
	struct sim *sim;
	struct model_process processes[MODEL_PROCESSES];
	struct store *files[MODEL_FILES];
	struct sim_disk *disks[MODEL_DISKS];
	uint64_t seed;
	uint64_t random;
	unsigned step;
	bool has_limits;
	const char *operation;
	const uint8_t *being_copied; /* the content that a private write starts from, or NULL */
};

/* Take `steps` random steps on a machine without disks, and remove every trace of them. */
void model_run(struct sim *sim, uint64_t seed, unsigned steps, bool has_limits);

/* The rest is for the model's own files. */

#define model_require(model, condition, format, ...)                                               \
	sim_require(condition, "seed %llu, step %u (%s): " format,                                 \
	            (unsigned long long)(model)->seed, (model)->step, (model)->operation,          \
	            ##__VA_ARGS__)

/* Require that a call of mm/ returned what it should. */
void model_expect(struct model *model, long result, long expected);

static inline size_t pick(struct model *model, size_t limit)
{
	return random_below(&model->random, limit);
}

static inline bool one_in(struct model *model, size_t odds)
{
	return pick(model, odds) == 0;
}

static inline ebb_vaddr_t span_start(struct span span)
{
	return WINDOW_START + span.first * EBB_PAGE_SIZE;
}

static inline size_t span_bytes(struct span span)
{
	return span.count * EBB_PAGE_SIZE;
}

static inline struct ebb_space *span_space(struct span span)
{
	return span.process->real->space;
}

static inline struct model_page *span_page(struct span span, size_t offset)
{
	return &span.process->pages[span.first + offset];
}

/* pages.c */
struct store *store_create(size_t size);
void store_release(struct store *store);
void page_forget_copy(struct model_page *page);
void page_unmap(struct model_page *page);
struct model_page page_inherit(const struct model_page *page);
bool page_is_past_end(const struct model_page *page);
struct model_process *pick_process(struct model *model);
struct span pick_span(struct model *model, size_t longest);
/* A span, perhaps empty, of mapped pages that all suit. */
struct span pick_mapped(struct model *model, size_t longest,
                        bool (*suits)(const struct model_page *page));

/* access.c */
void access_in_order(struct model *model, struct span span, unsigned access);
void step_access(struct model *model);
void step_sweep(struct model *model);
void step_meddle(void *context);
void compare_everything(struct model *model);

/* calls.c */
void step_map(struct model *model);
void step_recycle(struct model *model);
void step_unmap(struct model *model);
void step_protect(struct model *model);
void step_remap(struct model *model);
void step_advise(struct model *model);
void step_advise_fork(struct model *model);
void step_remove(struct model *model);
void step_populate(struct model *model);
void step_lock(struct model *model);
void step_unlock(struct model *model);

/* files.c */
struct store *file_store_create(struct model *model);
void step_read_file(struct model *model);
void step_write_file(struct model *model);
void step_resize_file(struct model *model);
void step_advise_file(struct model *model);
void step_sync_file(struct model *model);
void step_sync_mapping(struct model *model);
