#include "zero_page.h"

#include "../frame/alloc.h"
#include "account.h"
#include "address_space.h"

#define ZERO_CHUNK_PAGES 512
#define ZERO_CHUNK_BYTES (ZERO_CHUNK_PAGES * EBB_PAGE_SIZE)
#define WORD_BITS        64

/* When memory is not plentiful, there is one chunk for this many frames. */
#define FRAMES_PER_ZERO_CHUNK 256
#define LEAST_ZERO_CHUNKS     4

#define MAP_AHEAD 32

struct chunk {
	struct link link;
	struct tree_node node; /* in its space's tree; the key is its first address */
	struct ebb_space *space;
	uint64_t mapped[ZERO_CHUNK_PAGES /
	                WORD_BITS]; /* a bit for each page that may have the frame */
};

void ebb_zeros_init(struct ebb *mm)
{
	mm->zeros->lock.rank = RANK_ZEROS;
	link_init(&mm->zeros->chunks);
}

static uint64_t *word_for(struct chunk *chunk, ebb_vaddr_t vaddr)
{
	return &chunk->mapped[vaddr % ZERO_CHUNK_BYTES / EBB_PAGE_SIZE / WORD_BITS];
}

static uint64_t bit_for(ebb_vaddr_t vaddr)
{
	return (uint64_t)1 << vaddr / EBB_PAGE_SIZE % WORD_BITS;
}

/* The first chunk that has any of [start, end), or NULL. */
static struct chunk *find_chunk(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct tree_node *node =
		ebb_tree_find(&space->zero_chunks, start - start % ZERO_CHUNK_BYTES);

	return node && node->key < end ? container_of(node, struct chunk, node) : NULL;
}

static struct chunk *create_chunk(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct ebb *mm = space->mm;
	struct chunk *chunk = ebb_alloc(mm, sizeof(*chunk), EBB_NOWAIT | EBB_ZERO);
	struct ebb_frame frame = {.paddr = mm->zeros->frame};

	if (!chunk || (!mm->zeros->count && ebb_frame_alloc(mm, EBB_NOWAIT | EBB_ZERO, &frame))) {
		ebb_free(mm, chunk);
		return NULL;
	}
	mm->zeros->frame = frame.paddr;
	relaxed_add(mm->zeros->count, 1);
	chunk->space = space;
	link_before(&mm->zeros->chunks, &chunk->link);
	ebb_tree_insert(&space->zero_chunks, &chunk->node, vaddr - vaddr % ZERO_CHUNK_BYTES, 0);
	return chunk;
}

static void free_if_empty(struct chunk *chunk)
{
	struct ebb *mm = chunk->space->mm;

	for (size_t i = 0; i < ARRAY_LENGTH(chunk->mapped); i++)
		if (chunk->mapped[i])
			return;
	ebb_tree_remove(&chunk->space->zero_chunks, &chunk->node);
	link_remove(&chunk->link);
	ebb_free(mm, chunk);
	if (!relaxed_sub(mm->zeros->count, 1))
		ebb_frame_free(mm, mm->zeros->frame);
}

/*
 * Unmaps the pages from `first` to `last`, which are in the chunk. The flush comes before the lock
 * is dropped: whoever finds a bit clear may map another frame there, and write to it.
 */
static void unmap_in_chunk(struct chunk *chunk, ebb_vaddr_t first, ebb_vaddr_t last)
{
	const struct ebb_space *space = chunk->space;
	struct ebb *mm = space->mm;
	size_t pages = (last - first) / EBB_PAGE_SIZE + 1;

	for (size_t done = 0; done < pages;) {
		ebb_vaddr_t vaddr = first + done * EBB_PAGE_SIZE;
		uint64_t *word = word_for(chunk, vaddr);

		if (*word & bit_for(vaddr))
			mm->pmap->remove(space->pmap, vaddr, mm->zeros->frame);
		*word &= ~bit_for(vaddr);
		done += *word ? 1 : WORD_BITS - vaddr / EBB_PAGE_SIZE % WORD_BITS;
	}
	mm->pmap->flush(space->pmap);
	free_if_empty(chunk);
}

static ebb_vaddr_t last_page(const struct chunk *chunk)
{
	return chunk->node.key + (ZERO_CHUNK_BYTES - EBB_PAGE_SIZE);
}

static void unmap_oldest(struct ebb *mm)
{
	struct chunk *chunk = container_of(mm->zeros->chunks.next, struct chunk, link);

	unmap_in_chunk(chunk, chunk->node.key, last_page(chunk));
}

static uint32_t chunks_to_keep(const struct set *set)
{
	return max32(set_home_frames(set) / FRAMES_PER_ZERO_CHUNK, LEAST_ZERO_CHUNKS);
}

/* A reader that would have real pages evicted for its tables reuses old tables instead. */
static struct chunk *chunk_for(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct chunk *chunk = find_chunk(space, vaddr, vaddr + 1);
	struct ebb *mm = space->mm;

	if (chunk)
		return chunk;
	if (mm->zeros->count >= chunks_to_keep(machine_set(mm)) && !ebb_frames_are_plentiful(mm))
		unmap_oldest(mm);
	return create_chunk(space, vaddr);
}

static int enter(struct chunk *chunk, ebb_vaddr_t vaddr, unsigned flags)
{
	struct ebb *mm = chunk->space->mm;
	int error = mm->pmap->enter(chunk->space->pmap, vaddr, mm->zeros->frame, EBB_READ | flags);

	if (!error)
		*word_for(chunk, vaddr) |= bit_for(vaddr);
	return error;
}

static int map_in_chunk(struct chunk *chunk, ebb_vaddr_t vaddr, ebb_vaddr_t limit)
{
	ebb_vaddr_t before = vaddr - EBB_PAGE_SIZE;
	size_t ahead = 0;
	int error = enter(chunk, vaddr, EBB_ACCESSED);

	if (vaddr != chunk->node.key && *word_for(chunk, before) & bit_for(before))
		ahead = (min64(limit - EBB_PAGE_SIZE, last_page(chunk)) - vaddr) / EBB_PAGE_SIZE;
	for (size_t i = 1; !error && i <= min64(ahead, MAP_AHEAD); i++)
		if (enter(chunk, vaddr + i * EBB_PAGE_SIZE, 0))
			break;
	free_if_empty(chunk);
	return error;
}

int ebb_zeros_map(struct region *region, ebb_vaddr_t vaddr, ebb_vaddr_t limit)
{
	struct ebb *mm = region->space->mm;
	struct chunk *chunk;
	int error;

	relaxed_store(region->maps_zeros, true);
	ebb_mutex_lock(mm, &mm->zeros->lock);
	chunk = chunk_for(region->space, vaddr);
	error = chunk ? map_in_chunk(chunk, vaddr, limit) : -EBB_ENOMEM;
	ebb_mutex_unlock(mm, &mm->zeros->lock);
	return error;
}

void ebb_zeros_unmap(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct ebb *mm = region->space->mm;

	while (start < end && relaxed_load(region->maps_zeros)) {
		ebb_vaddr_t last = end - EBB_PAGE_SIZE;
		struct chunk *chunk;

		ebb_mutex_lock(mm, &mm->zeros->lock);
		chunk = find_chunk(region->space, start, end);
		if (chunk) {
			last = (ebb_vaddr_t)min64(last, last_page(chunk));
			unmap_in_chunk(chunk, (ebb_vaddr_t)max64(start, chunk->node.key), last);
		}
		ebb_mutex_unlock(mm, &mm->zeros->lock);
		start = last + EBB_PAGE_SIZE;
	}
}

bool ebb_zeros_are_in_use(const struct region *region, ebb_vaddr_t vaddr)
{
	struct ebb *mm = region->space->mm;
	bool in_use;

	if (!relaxed_load(region->maps_zeros))
		return false;
	ebb_mutex_lock(mm, &mm->zeros->lock);
	in_use = mm->zeros->count &&
	         mm->pmap->clear(region->space->pmap, vaddr, mm->zeros->frame, 0) & EBB_ACCESSED;
	ebb_mutex_unlock(mm, &mm->zeros->lock);
	return in_use;
}

ebb_vaddr_t ebb_zeros_next(const struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct ebb *mm = space->mm;
	struct chunk *chunk;

	ebb_mutex_lock(mm, &mm->zeros->lock);
	for (; (chunk = find_chunk(space, vaddr, UINTPTR_MAX)); vaddr += EBB_PAGE_SIZE) {
		vaddr = (ebb_vaddr_t)max64(vaddr, chunk->node.key);
		if (*word_for(chunk, vaddr) & bit_for(vaddr))
			break;
	}
	ebb_mutex_unlock(mm, &mm->zeros->lock);
	return chunk ? vaddr : UINTPTR_MAX;
}

void ebb_zeros_trim(const struct set *set, bool all)
{
	struct ebb *mm = set->mm;
	uint32_t kept = all ? 0 : chunks_to_keep(set);

	if (relaxed_load(mm->zeros->count) <= kept)
		return;
	ebb_mutex_lock(mm, &mm->zeros->lock);
	for (struct link *at = mm->zeros->chunks.prev; at != &mm->zeros->chunks;) {
		struct chunk *chunk = container_of(at, struct chunk, link);

		at = at->prev;
		if (!set_has(set, space_payer(chunk->space)))
			continue;
		if (kept)
			kept--;
		else
			unmap_in_chunk(chunk, chunk->node.key, last_page(chunk));
	}
	ebb_mutex_unlock(mm, &mm->zeros->lock);
}
