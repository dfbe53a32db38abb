/* The calls on files, made on mm/ and on the model alike. */
#include <string.h>

#include "tests/host/mm/model/model.h"

#define FILE_BYTES       (FILE_PAGES * EBB_PAGE_SIZE)
#define LONGEST_TRANSFER (5 * EBB_PAGE_SIZE)

struct transfer {
	struct store *store;
	size_t offset;
	size_t length;
	size_t length_in_file;
};

struct store *file_store_create(struct model *model)
{
	struct store *store = store_create(FILE_BYTES);

	store->file = sim_file_create(model->sim, FILE_PAGES);
	memcpy(store->bytes, store->file->bytes, FILE_BYTES);
	return store;
}

/* Half of all positions are page-aligned. */
static size_t pick_position(struct model *model, size_t limit)
{
	size_t position = pick(model, limit);

	return one_in(model, 2) ? position : position / EBB_PAGE_SIZE * EBB_PAGE_SIZE;
}

static struct transfer pick_transfer(struct model *model)
{
	struct transfer transfer = {.store = model->files[pick(model, MODEL_FILES)]};
	size_t size = transfer.store->size;

	transfer.offset = pick_position(model, FILE_BYTES);
	transfer.length = pick_position(model, LONGEST_TRANSFER);
	if (transfer.offset < size)
		transfer.length_in_file = size - transfer.offset;
	if (transfer.length_in_file > transfer.length)
		transfer.length_in_file = transfer.length;
	return transfer;
}

void step_read_file(struct model *model)
{
	struct transfer transfer = pick_transfer(model);
	uint8_t found[LONGEST_TRANSFER];

	model_expect(model,
	             sim_file_read(transfer.store->file, transfer.offset, found, transfer.length),
	             (long)transfer.length_in_file);
	model_require(
		model,
		!memcmp(found, transfer.store->bytes + transfer.offset, transfer.length_in_file),
		"wrong bytes from %zu of a file", transfer.offset);
}

void step_write_file(struct model *model)
{
	struct transfer transfer = pick_transfer(model);
	uint8_t bytes[LONGEST_TRANSFER];

	for (size_t done = 0; done < transfer.length; done += EBB_PAGE_SIZE)
		content_fill(bytes + done, random_next(&model->random), INCOMPRESSIBLE);
	model_expect(model,
	             sim_file_write(transfer.store->file, transfer.offset, bytes, transfer.length),
	             (long)transfer.length_in_file);
	memcpy(transfer.store->bytes + transfer.offset, bytes, transfer.length_in_file);
}

/* How much of a file must stay, so as not to cut off a locked page. */
static size_t least_size(const struct model *model, const struct store *store)
{
	size_t size = 0;

	for (size_t i = 0; i < MODEL_PROCESSES; i++) {
		for (size_t number = 0; number < WINDOW_PAGES; number++) {
			const struct model_page *page = &model->processes[i].pages[number];

			if (page->store == store && page->is_locked &&
			    page->index * EBB_PAGE_SIZE >= size)
				size = page->index * EBB_PAGE_SIZE + 1;
		}
	}
	return size;
}

void step_resize_file(struct model *model)
{
	struct store *store = model->files[pick(model, MODEL_FILES)];
	size_t size = one_in(model, 2) ? FILE_BYTES : pick_position(model, FILE_BYTES);
	size_t least = least_size(model, store);

	store->size = size > least ? size : least;
	sim_file_resize(store->file, store->size);
	memset(store->bytes + store->size, 0, FILE_BYTES - store->size);
	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		for (size_t page = 0; page < WINDOW_PAGES; page++)
			if (page_is_past_end(&model->processes[i].pages[page]))
				page_forget_copy(&model->processes[i].pages[page]);
}

void step_advise_file(struct model *model)
{
	struct transfer transfer = pick_transfer(model);

	ebb_file_advise(NULL, transfer.store->file->object, transfer.offset,
	                pick(model, FILE_BYTES), pick(model, EBB_ADVISE_DONTNEED + 1));
}

static void compare_with_device(struct model *model, const struct store *store, size_t index)
{
	size_t offset = index * EBB_PAGE_SIZE;

	model_require(model,
	              !memcmp(store->bytes + offset, store->file->bytes + offset, EBB_PAGE_SIZE),
	              "page %zu of a file has not reached the device", index);
}

void step_sync_file(struct model *model)
{
	const struct store *store = model->files[pick(model, MODEL_FILES)];

	/* The first sync races with other cores; the second must catch what they wrote. */
	model->sim->interleave = step_meddle;
	model_expect(model, ebb_file_sync(store->file->object), 0);
	model->sim->interleave = NULL;
	model_expect(model, ebb_file_sync(store->file->object), 0);
	for (size_t index = 0; index < FILE_PAGES; index++)
		compare_with_device(model, store, index);
}

void step_sync_mapping(struct model *model)
{
	struct span span = pick_mapped(model, 64, NULL);

	if (!span.count)
		return;
	model_expect(model, ebb_sync(span_space(span), span_start(span), span_bytes(span)), 0);
	for (size_t i = 0; i < span.count; i++) {
		const struct model_page *page = span_page(span, i);

		if (page->is_shared && page->store->file && !page_is_past_end(page))
			compare_with_device(model, page->store, page->index);
	}
}
