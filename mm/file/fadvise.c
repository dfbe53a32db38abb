/* posix_fadvise(): advice on a file's pages, whether or not anybody maps them. */
#include "../space/drop.h"

/* To read more than this share of RAM ahead would only push out what was read first. */
#define PREFETCH_SHARE 4

static const struct walker dont_need = DROPPER(DROP_UNMAPPED | DROP_DIRTY);
static const struct walker spare = DROPPER(DROP_UNMAPPED);

static page_index_t clamp_index(uint64_t index)
{
	return (page_index_t)min64(index, MAX_INDEX);
}

void ebb_file_advise(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                     uint64_t bytes, enum ebb_advice advice)
{
	uint64_t first = offset >> EBB_PAGE_SHIFT, size, end;

	if (!object_is_file(file))
		return;
	object_lock(file);
	size = file->size;
	object_unlock(file);
	if (offset >= size)
		return;

	/* A page that lies partly outside the range is read, but not dropped. */
	end = offset + min64(bytes, size - offset);
	if (advice == EBB_ADVISE_WILLNEED)
		ebb_walk_file(space, file, clamp_index(first),
		              clamp_index(min64(pages_in(end),
		                                first + file->mm->frames / PREFETCH_SHARE)),
		              &ebb_prefetcher);
	else if (advice == EBB_ADVISE_DONTNEED)
		ebb_walk_file(space, file, clamp_index(pages_in(offset)),
		              clamp_index(end == size ? pages_in(end) : end >> EBB_PAGE_SHIFT),
		              &dont_need);
}

void ebb_drop_caches(struct ebb *mm)
{
	struct ebb_object *object = NULL;

	while ((object = ebb_object_next(mm, object)))
		if (object_is_file(object))
			ebb_walk_file(NULL, object, 0, MAX_INDEX, &spare);
}
