#include "slot_map.h"

#define CHUNK_WORDS     64
#define COUNTS_PER_WORD 8
#define COUNT_BITS      8

/* It is in the tree while one of its words is not 0. */
struct chunk {
	struct tree_node node;
	struct chunk *next_spare;
	unsigned filled;
	uint64_t words[CHUNK_WORDS];
};

static struct chunk *take_spare(struct slot_map *map)
{
	struct chunk *chunk = map->spares;

	if (chunk) {
		map->spares = chunk->next_spare;
		map->spare_count--;
	}
	return chunk;
}

static struct chunk *find_chunk(struct ebb *mm, struct slot_map *map, uint32_t key, bool may_add)
{
	struct tree_node *node = ebb_tree_find(&map->chunks, key);
	struct chunk *chunk;

	if (node && node->key == key)
		return container_of(node, struct chunk, node);
	if (!may_add)
		return NULL;
	chunk = map->spares ? take_spare(map)
	                    : ebb_alloc(mm, sizeof(*chunk), EBB_NOWAIT | EBB_ZERO);
	if (chunk) {
		ebb_tree_insert(&map->chunks, &chunk->node, key, 0);
		relaxed_add(map->chunk_count, 1);
	}
	return chunk;
}

/* Adds to a word, or to 0 if it `replaces` the word. Returns the sum, or 0 if memory is short. */
static uint64_t update(struct ebb *mm, struct slot_map *map, uint32_t index, uint64_t addend,
                       bool replaces)
{
	struct chunk *chunk;
	uint64_t sum = 0;

	if (!addend && slot_map_is_empty(map))
		return 0;
	ebb_spin_lock(mm, &map->lock);
	chunk = find_chunk(mm, map, index / CHUNK_WORDS, addend);
	if (chunk) {
		uint64_t *word = &chunk->words[index % CHUNK_WORDS];

		sum = addend + (replaces ? 0 : *word);
		chunk->filled += (sum != 0) - (*word != 0);
		*word = sum;
	}
	if (chunk && !chunk->filled) {
		ebb_tree_remove(&map->chunks, &chunk->node);
		relaxed_sub(map->chunk_count, 1);
		ebb_free(mm, chunk);
	}
	ebb_spin_unlock(mm, &map->lock);
	return sum;
}

uint64_t ebb_slot_word(struct ebb *mm, struct slot_map *map, swap_slot_t slot)
{
	return update(mm, map, slot, 0, false);
}

bool ebb_slot_word_set(struct ebb *mm, struct slot_map *map, swap_slot_t slot, uint64_t word)
{
	return update(mm, map, slot, word, true) == word;
}

unsigned ebb_slot_count_add(struct ebb *mm, struct slot_map *map, swap_slot_t slot, int change)
{
	unsigned shift = slot % COUNTS_PER_WORD * COUNT_BITS;

	return (uint8_t)(update(mm, map, slot / COUNTS_PER_WORD, (uint64_t)change << shift,
	                        false) >>
	                 shift);
}

bool ebb_slot_map_reserve(struct ebb *mm, struct slot_map *map, unsigned chunks, unsigned flags)
{
	struct chunk *fresh = NULL;

	do {
		bool is_short;

		ebb_spin_lock(mm, &map->lock);
		if (fresh) {
			fresh->next_spare = map->spares;
			map->spares = fresh;
			map->spare_count++;
		}
		while (map->spare_count > chunks)
			ebb_free(mm, take_spare(map));
		is_short = map->spare_count < chunks;
		ebb_spin_unlock(mm, &map->lock);
		if (!is_short)
			return true;
		fresh = ebb_alloc(mm, sizeof(*fresh), flags | EBB_ZERO);
	} while (fresh);
	return false;
}
