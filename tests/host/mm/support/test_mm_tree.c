/* The search trees, against a plain array. */
#include "mm/support/tree.h"
#include "tests/host/mm/rig.h"

#define NODES 200
#define LIMIT 50 /* of keys and values, so that many are equal */

struct forest {
	struct tree tree;
	struct tree_node nodes[NODES];
	bool is_in[NODES];
	uint64_t random;
};

static void change_a_node(struct forest *forest)
{
	size_t i = random_below(&forest->random, NODES);
	uintptr_t key = random_below(&forest->random, LIMIT);
	uintptr_t value = random_below(&forest->random, LIMIT);
	bool stays = !forest->is_in[i] || key % 2;

	if (!forest->is_in[i])
		ebb_tree_insert(&forest->tree, &forest->nodes[i], key, value);
	else if (stays)
		ebb_tree_set_value(&forest->nodes[i], value);
	else
		ebb_tree_remove(&forest->tree, &forest->nodes[i]);
	forest->is_in[i] = stays;
}

static void assert_searches_agree(const struct forest *forest, uintptr_t wanted)
{
	const struct tree_node *found = ebb_tree_find(&forest->tree, wanted);
	uintptr_t least_key = LIMIT;
	size_t large = 0;

	for (size_t i = 0; i < NODES; i++) {
		const struct tree_node *node = &forest->nodes[i];

		large += forest->is_in[i] && node->value >= wanted;
		if (forest->is_in[i] && node->key >= wanted && node->key < least_key)
			least_key = node->key;
	}
	assert_int_equal(found ? found->key : LIMIT, least_key);
	for (found = ebb_tree_first(&forest->tree, wanted); found;
	     found = ebb_tree_next(found, wanted), large--)
		assert_at_least(found->value, wanted);
	assert_int_equal(large, 0);
}

static void searches_find_what_a_scan_finds(void **state)
{
	static struct forest forest = {.random = 1};

	for (unsigned step = 0; step < 5000; step++) {
		change_a_node(&forest);
		assert_true(ebb_tree_is_sound(&forest.tree));
		assert_searches_agree(&forest, random_below(&forest.random, LIMIT));
	}
}

static void keys_that_arrive_in_order_make_a_shallow_tree(void **state)
{
	static struct tree_node nodes[1 << 14];
	struct tree tree = {0};
	size_t depths = 0;

	for (size_t i = 0; i < COUNT(nodes); i++)
		ebb_tree_insert(&tree, &nodes[i], i, 0);
	for (size_t i = 0; i < COUNT(nodes); i++)
		for (const struct tree_node *node = &nodes[i]; node; node = node->parent)
			depths++;
	assert_at_most(depths / COUNT(nodes), 2 * 14);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(searches_find_what_a_scan_finds),
		cmocka_unit_test(keys_that_arrive_in_order_make_a_shallow_tree),
	};

	return run_with_default_policy(tests);
}
