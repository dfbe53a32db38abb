/*
 * Search trees, with the nodes inside the items.
 *
 * Nodes are ordered by `key`, and equal keys by arrival. Each also has a `value`, and knows the
 * largest one beneath it, so a search can pass over whole subtrees whose values are too small. That
 * answers two questions in logarithmic time: which is the first gap that is wide enough (the value
 * is its width), and which intervals reach a point (the key is their start, the value their end).
 *
 * The tree is a treap: it is also a heap by random priorities, which keeps it balanced in all
 * likelihood.
 */
#ifndef MM_SUPPORT_TREE_H
#define MM_SUPPORT_TREE_H

#include "base.h"

struct tree_node {
	struct tree_node *parent, *children[2];
	uintptr_t key; /* may be changed in place, if that keeps the order */
	uintptr_t value;
	uintptr_t largest; /* value in this subtree */
};

/* All zeros is an empty tree. */
struct tree {
	struct tree_node *root;
};

void ebb_tree_insert(struct tree *tree, struct tree_node *node, uintptr_t key, uintptr_t value);
void ebb_tree_remove(struct tree *tree, struct tree_node *node);
void ebb_tree_set_value(struct tree_node *node, uintptr_t value);

/* These return NULL if there is no such node. */

/* The first node whose key is at least `key`. */
struct tree_node *ebb_tree_find(const struct tree *tree, uintptr_t key);
/* The first node, and the first after `node`, whose value is at least `value`. */
struct tree_node *ebb_tree_first(const struct tree *tree, uintptr_t value);
struct tree_node *ebb_tree_next(const struct tree_node *node, uintptr_t value);

/* Whether the order, the links and every `largest` are right. */
bool ebb_tree_is_sound(const struct tree *tree);

#endif
