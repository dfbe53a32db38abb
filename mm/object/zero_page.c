#include "zero_page.h"

#include "../frame/alloc.h"
#include "account.h"
#include "address_space.h"

#define PATCH_PAGES 512
#define PATCH_BYTES (PATCH_PAGES * EBB_PAGE_SIZE)
#define WORD_BITS   64

/* When memory is not plentiful, there is one patch for this many frames. */
#define FRAMES_PER_PATCH 256
#define LEAST_PATCHES    4

#define MAP_AHEAD 32

struct patch {
	struct link link;
	struct tree_node node; /* in its space's tree; the key is its first address */
	struct ebb_space *space;
	uint64_t mapped[PATCH_PAGES / WORD_BITS]; /* a bit for each page that may have the frame */
};

void ebb_zeros_init(struct ebb *mm)
{
	mm->zeros->lock.rank = RANK_ZEROS;
	link_init(&mm->zeros->patches);
}

static uint64_t *word_for(struct patch *patch, ebb_vaddr_t vaddr)
{
	return &patch->mapped[vaddr % PATCH_BYTES / EBB_PAGE_SIZE / WORD_BITS];
}

static uint64_t bit_for(ebb_vaddr_t vaddr)
{
	return (uint64_t)1 << vaddr / EBB_PAGE_SIZE % WORD_BITS;
}

/* The first patch that has any of [start, end), or NULL. */
static struct patch *find_patch(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct tree_node *node = ebb_tree_find(&space->zero_patches, start - start % PATCH_BYTES);

	return node && node->key < end ? container_of(node, struct patch, node) : NULL;
}

static struct patch *create_patch(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct ebb *mm = space->mm;
	struct patch *patch = ebb_alloc(mm, sizeof(*patch), EBB_NOWAIT | EBB_ZERO);
	struct ebb_frame frame = {.paddr = mm->zeros->frame};

	if (!patch || (!mm->zeros->count && ebb_frame_alloc(mm, EBB_NOWAIT | EBB_ZERO, &frame))) {
		ebb_free(mm, patch);
		return NULL;
	}
	mm->zeros->frame = frame.paddr;
	relaxed_add(mm->zeros->count, 1);
	patch->space = space;
	link_before(&mm->zeros->patches, &patch->link);
	ebb_tree_insert(&space->zero_patches, &patch->node, vaddr - vaddr % PATCH_BYTES, 0);
	return patch;
}

static void free_if_empty(struct patch *patch)
{
	struct ebb *mm = patch->space->mm;

	for (size_t i = 0; i < ARRAY_LENGTH(patch->mapped); i++)
		if (patch->mapped[i])
			return;
	ebb_tree_remove(&patch->space->zero_patches, &patch->node);
	link_remove(&patch->link);
	ebb_free(mm, patch);
	if (!relaxed_sub(mm->zeros->count, 1))
		ebb_frame_free(mm, mm->zeros->frame);
}

/*
 * Unmaps the pages from `first` to `last`, which are in the patch. The flush comes before the lock
 * is dropped: whoever finds a bit clear may map another frame there, and write to it.
 */
static void unmap_in_patch(struct patch *patch, ebb_vaddr_t first, ebb_vaddr_t last)
{
	const struct ebb_space *space = patch->space;
	struct ebb *mm = space->mm;
	size_t pages = (last - first) / EBB_PAGE_SIZE + 1;

	for (size_t done = 0; done < pages;) {
		ebb_vaddr_t vaddr = first + done * EBB_PAGE_SIZE;
		uint64_t *word = word_for(patch, vaddr);

		if (*word & bit_for(vaddr))
			mm->pmap->remove(space->pmap, vaddr, mm->zeros->frame);
		*word &= ~bit_for(vaddr);
		done += *word ? 1 : WORD_BITS - vaddr / EBB_PAGE_SIZE % WORD_BITS;
	}
	mm->pmap->flush(space->pmap);
	free_if_empty(patch);
}

static ebb_vaddr_t last_page(const struct patch *patch)
{
	return patch->node.key + (PATCH_BYTES - EBB_PAGE_SIZE);
}

static void unmap_oldest(struct ebb *mm)
{
	struct patch *patch = container_of(mm->zeros->patches.next, struct patch, link);

	unmap_in_patch(patch, patch->node.key, last_page(patch));
}

static uint32_t patches_to_keep(const struct set *set)
{
	return max32(set_home_frames(set) / FRAMES_PER_PATCH, LEAST_PATCHES);
}

/* A reader that would have real pages evicted for its tables reuses old tables instead. */
static struct patch *patch_for(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct patch *patch = find_patch(space, vaddr, vaddr + 1);
	struct ebb *mm = space->mm;

	if (patch)
		return patch;
	if (mm->zeros->count >= patches_to_keep(machine_set(mm)) && !ebb_frames_are_plentiful(mm))
		unmap_oldest(mm);
	return create_patch(space, vaddr);
}

static int enter(struct patch *patch, ebb_vaddr_t vaddr, unsigned flags)
{
	struct ebb *mm = patch->space->mm;
	int error = mm->pmap->enter(patch->space->pmap, vaddr, mm->zeros->frame, EBB_READ | flags);

	if (!error)
		*word_for(patch, vaddr) |= bit_for(vaddr);
	return error;
}

static int map_in_patch(struct patch *patch, ebb_vaddr_t vaddr, ebb_vaddr_t limit)
{
	ebb_vaddr_t before = vaddr - EBB_PAGE_SIZE;
	size_t ahead = 0;
	int error = enter(patch, vaddr, EBB_ACCESSED);

	if (vaddr != patch->node.key && *word_for(patch, before) & bit_for(before))
		ahead = (min64(limit - EBB_PAGE_SIZE, last_page(patch)) - vaddr) / EBB_PAGE_SIZE;
	for (size_t i = 1; !error && i <= min64(ahead, MAP_AHEAD); i++)
		if (enter(patch, vaddr + i * EBB_PAGE_SIZE, 0))
			break;
	free_if_empty(patch);
	return error;
}

int ebb_zeros_map(struct region *region, ebb_vaddr_t vaddr, ebb_vaddr_t limit)
{
	struct ebb *mm = region->space->mm;
	struct patch *patch;
	int error;

	relaxed_store(region->maps_zeros, true);
	ebb_mutex_lock(mm, &mm->zeros->lock);
	patch = patch_for(region->space, vaddr);
	error = patch ? map_in_patch(patch, vaddr, limit) : -EBB_ENOMEM;
	ebb_mutex_unlock(mm, &mm->zeros->lock);
	return error;
}

void ebb_zeros_unmap(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct ebb *mm = region->space->mm;

	while (start < end && relaxed_load(region->maps_zeros)) {
		ebb_vaddr_t last = end - EBB_PAGE_SIZE;
		struct patch *patch;

		ebb_mutex_lock(mm, &mm->zeros->lock);
		patch = find_patch(region->space, start, end);
		if (patch) {
			last = (ebb_vaddr_t)min64(last, last_page(patch));
			unmap_in_patch(patch, (ebb_vaddr_t)max64(start, patch->node.key), last);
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
	struct patch *patch;

	ebb_mutex_lock(mm, &mm->zeros->lock);
	for (; (patch = find_patch(space, vaddr, UINTPTR_MAX)); vaddr += EBB_PAGE_SIZE) {
		vaddr = (ebb_vaddr_t)max64(vaddr, patch->node.key);
		if (*word_for(patch, vaddr) & bit_for(vaddr))
			break;
	}
	ebb_mutex_unlock(mm, &mm->zeros->lock);
	return patch ? vaddr : UINTPTR_MAX;
}

void ebb_zeros_trim(const struct set *set, bool all)
{
	struct ebb *mm = set->mm;
	uint32_t kept = all ? 0 : patches_to_keep(set);

	if (relaxed_load(mm->zeros->count) <= kept)
		return;
	ebb_mutex_lock(mm, &mm->zeros->lock);
	for (struct link *at = mm->zeros->patches.prev; at != &mm->zeros->patches;) {
		struct patch *patch = container_of(at, struct patch, link);

		at = at->prev;
		if (!set_has(set, space_payer(patch->space)))
			continue;
		if (kept)
			kept--;
		else
			unmap_in_patch(patch, patch->node.key, last_page(patch));
	}
	ebb_mutex_unlock(mm, &mm->zeros->lock);
}
