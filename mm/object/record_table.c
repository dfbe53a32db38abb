#include "record_table.h"

#include "../support/counters.h"

#define MAX_HEIGHT 5 /* enough for 32 bits of index */

struct branch {
	struct table_node node;
	struct table_node *children[TABLE_FANOUT];
};

/* How many indexes a node at `level` covers. Leaves are at level 0. */
static uint64_t span(unsigned level)
{
	return (uint64_t)TABLE_FANOUT << TABLE_SHIFT * level;
}

static bool covers(const struct record_table *table, page_index_t index)
{
	return table->root && (index ^ table->first) < span(table->height);
}

/* Which of the children or records of a node at `level` leads to `index`. */
static unsigned position(unsigned level, page_index_t index)
{
	return (index >> TABLE_SHIFT * level) % TABLE_FANOUT;
}

static uint64_t bit_for(unsigned level, page_index_t index)
{
	return (uint64_t)1 << position(level, index);
}

static struct table_node **child(struct table_node *branch, unsigned level, page_index_t index)
{
	return &((struct branch *)branch)->children[position(level, index)];
}

static size_t node_size(unsigned level)
{
	return level ? sizeof(struct branch) : sizeof(struct leaf);
}

static void count_bytes(struct ebb *mm, struct record_table *table, ptrdiff_t change)
{
	relaxed_store(table->bytes, table->bytes + (size_t)change);
	if (table->total_bytes)
		relaxed_add(*table->total_bytes, (size_t)change);
	count(mm, metadata_bytes, change);
}

static struct table_node *node_alloc(struct ebb *mm, struct record_table *table, unsigned level)
{
	void *node = ebb_alloc(mm, node_size(level), EBB_NOWAIT | EBB_ZERO);

	if (!node)
		return NULL;
	if (!level) {
		struct leaf *leaf = node;

		leaf->table = table;
		link_init(&leaf->sharers);
	}
	count_bytes(mm, table, node_size(level));
	return node;
}

static void node_free(struct ebb *mm, struct record_table *table, void *node, unsigned level)
{
	if (node == table->recent)
		table->recent = NULL;
	count_bytes(mm, table, -(ptrdiff_t)node_size(level));
	ebb_free(mm, node);
}

static __attribute__((noinline)) struct leaf *find_leaf(struct record_table *table,
                                                        page_index_t index)
{
	struct table_node *node = covers(table, index) ? table->root : NULL;

	for (unsigned level = table->height; node && level; level--)
		node = *child(node, level, index);
	table->recent_index = index;
	return table->recent = (struct leaf *)node;
}

/* Most searches stay in the leaf of the one before. */
struct record *ebb_record_find(const struct record_table *table, page_index_t index)
{
	struct leaf *leaf = table->recent;

	if (!leaf || (index ^ table->recent_index) >= TABLE_FANOUT)
		leaf = find_leaf((struct record_table *)table, index);
	return leaf && leaf_record(leaf, index)->where ? leaf_record(leaf, index) : NULL;
}

/* Goes down from the root, each time to the first child that has something at or after `at`. */
static inline struct record *find_next(const struct record_table *table, page_index_t *index,
                                       page_index_t end, bool marked)
{
	uint64_t limit = table->root ? min64(end, table->first + span(table->height)) : 0;
	uint64_t at = max32(*index, table->first);
	struct table_node *node = table->root;
	unsigned level = table->height;

	while (at < limit) {
		uint64_t ahead = (marked ? node->marked : node->occupied) >>
		                 position(level, (page_index_t)at);
		unsigned shift = TABLE_SHIFT * level;

		if (!ahead) {
			at = (at | (span(level) - 1)) + 1;
			node = table->root;
			level = table->height;
		} else if (!(ahead & 1)) {
			at = ((at >> shift) + (unsigned)__builtin_ctzll(ahead)) << shift;
		} else if (level) {
			node = *child(node, level--, (page_index_t)at);
		} else {
			*index = (page_index_t)at;
			return leaf_record((struct leaf *)node, *index);
		}
	}
	return NULL;
}

struct record *ebb_record_next(const struct record_table *table, page_index_t *index,
                               page_index_t end)
{
	return find_next(table, index, end, false);
}

struct record *ebb_record_next_marked(const struct record_table *table, page_index_t *index,
                                      page_index_t end)
{
	return find_next(table, index, end, true);
}

void ebb_record_mark(struct record_table *table, page_index_t index)
{
	struct table_node *node = table->root;

	for (unsigned level = table->height; level; level--) {
		node->marked |= bit_for(level, index);
		node = *child(node, level, index);
	}
	node->marked |= leaf_bit(index);
}

void ebb_record_unmark(struct ebb *mm, struct record_table *table, page_index_t index)
{
	struct leaf *leaf = record_leaf(ebb_record_find(table, index), index);

	leaf->node.marked &= ~leaf_bit(index);
	if (!leaf->node.marked)
		ebb_records_prune(mm, table, index);
}

/* Gives the table a new root: a leaf for `index` if it is empty, or else a branch over the old. */
static bool grow(struct ebb *mm, struct record_table *table, page_index_t index)
{
	struct table_node *old = table->root;
	unsigned level = old ? table->height + 1 : 0;
	struct table_node *top = node_alloc(mm, table, level);

	if (!top)
		return false;
	if (old) {
		*child(top, level, table->first) = old;
		top->occupied = bit_for(level, table->first);
		top->marked = old->marked ? top->occupied : 0;
	}
	table->first = (page_index_t)((old ? table->first : index) & -span(level));
	table->root = top;
	table->height = level;
	return true;
}

struct record *ebb_record_reserve(struct ebb *mm, struct record_table *table, page_index_t index)
{
	struct table_node *node;

	while (!covers(table, index))
		if (!grow(mm, table, index))
			return NULL;
	node = table->root;
	for (unsigned level = table->height; level; level--) {
		struct table_node **place = child(node, level, index);

		if (!*place) {
			*place = node_alloc(mm, table, level - 1);
			if (!*place) {
				ebb_records_prune(mm, table, index);
				return NULL;
			}
			node->occupied |= bit_for(level, index);
		}
		node = *place;
	}
	node->occupied |= leaf_bit(index);
	return leaf_record((struct leaf *)node, index);
}

/* Also takes the mark off each branch that has nothing marked beneath it any more. */
void ebb_records_prune(struct ebb *mm, struct record_table *table, page_index_t index)
{
	struct table_node *path[MAX_HEIGHT + 1];
	const unsigned height = table->height;
	unsigned level = height;

	if (!covers(table, index))
		return;
	path[level] = table->root;
	for (; level && *child(path[level], level, index); level--)
		path[level - 1] = *child(path[level], level, index);
	for (; level < height; level++) {
		struct table_node *parent = path[level + 1];

		if (!path[level]->marked)
			parent->marked &= ~bit_for(level + 1, index);
		if (!path[level]->occupied) {
			parent->occupied &= ~bit_for(level + 1, index);
			*child(parent, level + 1, index) = NULL;
			node_free(mm, table, path[level], level);
		}
	}
	if (!table->root->occupied) {
		node_free(mm, table, table->root, table->height);
		table->root = NULL;
	}
}
