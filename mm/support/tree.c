#include "tree.h"

enum side {
	LOWER,
	HIGHER,
};

/* A scrambled address is as good as a random number, and needs no room. */
static uint32_t priority(const struct tree_node *node)
{
	uint32_t bits = (uint32_t)(uintptr_t)node * 0x9e3779b1u;

	return (bits ^ bits >> 15) * 0x85ebca6bu;
}

static bool reaches(const struct tree_node *subtree, uintptr_t value)
{
	return subtree && subtree->largest >= value;
}

static uintptr_t largest_of(const struct tree_node *node)
{
	uintptr_t largest = node->value;

	for (enum side side = LOWER; side <= HIGHER; side++)
		if (reaches(node->children[side], largest))
			largest = node->children[side]->largest;
	return largest;
}

static void refresh_upwards(struct tree_node *node)
{
	for (; node && node->largest != largest_of(node); node = node->parent)
		node->largest = largest_of(node);
}

static enum side side_of(const struct tree_node *node)
{
	return node->parent->children[LOWER] == node ? LOWER : HIGHER;
}

/* Hangs `heir`, which may be NULL, where `node` hangs. */
static void replace(struct tree *tree, const struct tree_node *node, struct tree_node *heir)
{
	*(node->parent ? &node->parent->children[side_of(node)] : &tree->root) = heir;
	if (heir)
		heir->parent = node->parent;
}

/* Makes a node the parent of its parent, and keeps the order. */
static void rotate_up(struct tree *tree, struct tree_node *node)
{
	struct tree_node *parent = node->parent;
	enum side side = side_of(node);
	struct tree_node *between = node->children[!side];

	replace(tree, parent, node);
	node->children[!side] = parent;
	parent->parent = node;
	parent->children[side] = between;
	if (between)
		between->parent = parent;
	node->largest = parent->largest;
	parent->largest = largest_of(parent);
}

void ebb_tree_insert(struct tree *tree, struct tree_node *node, uintptr_t key, uintptr_t value)
{
	struct tree_node **place = &tree->root, *parent = NULL;

	while (*place) {
		parent = *place;
		place = &parent->children[key < parent->key ? LOWER : HIGHER];
	}
	*node = (struct tree_node){.parent = parent, .key = key, .value = value, .largest = value};
	*place = node;
	refresh_upwards(parent);
	while (node->parent && priority(node) > priority(node->parent))
		rotate_up(tree, node);
}

void ebb_tree_remove(struct tree *tree, struct tree_node *node)
{
	struct tree_node **children = node->children;

	while (children[LOWER] && children[HIGHER])
		rotate_up(tree, children[priority(children[HIGHER]) > priority(children[LOWER])]);
	replace(tree, node, children[LOWER] ? children[LOWER] : children[HIGHER]);
	refresh_upwards(node->parent);
}

void ebb_tree_set_value(struct tree_node *node, uintptr_t value)
{
	node->value = value;
	refresh_upwards(node);
}

struct tree_node *ebb_tree_find(const struct tree *tree, uintptr_t key)
{
	struct tree_node *found = NULL;

	for (struct tree_node *node = tree->root; node;) {
		if (node->key >= key)
			found = node;
		node = node->children[node->key >= key ? LOWER : HIGHER];
	}
	return found;
}

static struct tree_node *first_under(struct tree_node *node, uintptr_t value)
{
	if (!reaches(node, value))
		return NULL;
	for (;;) {
		if (reaches(node->children[LOWER], value))
			node = node->children[LOWER];
		else if (node->value < value)
			node = node->children[HIGHER];
		else
			return node;
	}
}

struct tree_node *ebb_tree_first(const struct tree *tree, uintptr_t value)
{
	return first_under(tree->root, value);
}

struct tree_node *ebb_tree_next(const struct tree_node *node, uintptr_t value)
{
	while (!reaches(node->children[HIGHER], value)) {
		while (node->parent && side_of(node) == HIGHER)
			node = node->parent;
		if (!node->parent || node->parent->value >= value)
			return node->parent;
		node = node->parent;
	}
	return first_under(node->children[HIGHER], value);
}

bool ebb_tree_is_sound(const struct tree *tree)
{
	const struct tree_node *previous = NULL;

	for (const struct tree_node *node = ebb_tree_first(tree, 0); node;
	     previous = node, node = ebb_tree_next(node, 0)) {
		const struct tree_node *parent = node->parent;

		if ((previous && previous->key > node->key) || node->largest != largest_of(node) ||
		    (parent ? parent->children[side_of(node)] : tree->root) != node ||
		    (parent && priority(parent) < priority(node)))
			return false;
	}
	return true;
}
