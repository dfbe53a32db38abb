#include "record_table.h"

#include "../support/counters.h"

#define MAX_HEIGHT 5 /* enough for 32 bits of index */

struct leaf {
	struct record records[TABLE_FANOUT];
};

struct branch {
	void *children[TABLE_FANOUT];
};

/* How many indexes a node at `level` covers. Leaves are at level 0. */
static uint64_t span(unsigned level)
{
	return (uint64_t)1 << (TABLE_SHIFT * (level + 1));
}

static void **child(void *branch, unsigned level, page_index_t index)
{
	return &((struct branch *)branch)->children[(index >> TABLE_SHIFT * level) % TABLE_FANOUT];
}

static size_t node_size(unsigned level)
{
	return level ? sizeof(struct branch) : sizeof(struct leaf);
}

static void *node_alloc(struct ebb *mm, struct record_table *table, unsigned level)
{
	void *node = ebb_alloc(mm, node_size(level), EBB_NOWAIT | EBB_ZERO);

	if (node) {
		relaxed_add(*table->bytes, node_size(level));
		count(mm, metadata_bytes, node_size(level));
	}
	return node;
}

static void node_free(struct ebb *mm, struct record_table *table, void *node, unsigned level)
{
	relaxed_sub(*table->bytes, node_size(level));
	uncount(mm, metadata_bytes, node_size(level));
	ebb_free(mm, node);
}

static bool node_empty(const void *node, unsigned level)
{
	const struct branch *branch = node;
	const struct leaf *leaf = node;

	for (unsigned i = 0; i < TABLE_FANOUT; i++)
		if (level ? branch->children[i] != NULL : leaf->records[i].where != 0)
			return false;
	return true;
}

/* The leaf for `index`; or NULL, and the level of the node that is missing on the way. */
static struct leaf *descend(const struct record_table *table, page_index_t index, unsigned *level)
{
	void *node = table->root;

	for (*level = table->height; node && *level; --*level)
		node = *child(node, *level, index);
	return node;
}

struct record *ebb_record_find(const struct record_table *table, page_index_t index)
{
	struct leaf *leaf;
	unsigned level;

	if (index >= span(table->height))
		return NULL;
	leaf = descend(table, index, &level);
	if (!leaf || !leaf->records[index % TABLE_FANOUT].where)
		return NULL;
	return &leaf->records[index % TABLE_FANOUT];
}

struct record *ebb_record_next(const struct record_table *table, page_index_t *index,
                               page_index_t end)
{
	uint64_t limit = min64(end, span(table->height));

	for (uint64_t at = *index; at < limit;) {
		unsigned level;
		struct leaf *leaf = descend(table, (page_index_t)at, &level);
		uint64_t node_end = (at | (span(level) - 1)) + 1;

		for (; leaf && at < min64(node_end, limit); at++) {
			if (leaf->records[at % TABLE_FANOUT].where) {
				*index = (page_index_t)at;
				return &leaf->records[at % TABLE_FANOUT];
			}
		}
		at = node_end;
	}
	return NULL;
}

/* Adds levels on top until the table covers `index`. */
static bool grow(struct ebb *mm, struct record_table *table, page_index_t index)
{
	while (index >= span(table->height)) {
		if (table->root) {
			struct branch *top = node_alloc(mm, table, table->height + 1);

			if (!top)
				return false;
			top->children[0] = table->root;
			table->root = top;
		}
		table->height++;
	}
	return true;
}

struct record *ebb_record_reserve(struct ebb *mm, struct record_table *table, page_index_t index)
{
	void **place = &table->root;

	if (!grow(mm, table, index))
		return NULL;
	for (unsigned level = table->height;; level--) {
		if (!*place)
			*place = node_alloc(mm, table, level);
		if (!*place) {
			ebb_records_prune(mm, table, index);
			return NULL;
		}
		if (!level)
			return &((struct leaf *)*place)->records[index % TABLE_FANOUT];
		place = child(*place, level, index);
	}
}

void ebb_records_prune(struct ebb *mm, struct record_table *table, page_index_t index)
{
	void **path[MAX_HEIGHT + 1];
	unsigned level = table->height;

	if (index >= span(level))
		return;
	path[level] = &table->root;
	for (; level && *path[level]; level--)
		path[level - 1] = child(*path[level], level, index);
	for (; level <= table->height; level++) {
		if (!*path[level])
			continue;
		if (!node_empty(*path[level], level))
			return;
		node_free(mm, table, *path[level], level);
		*path[level] = NULL;
	}
	table->height = 0;
}
