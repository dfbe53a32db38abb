/* When a walk asks for memory, for which it may have to wait. The tree has /boot and /tmp. */
#include <ebb/file.h>
#include <stdio.h>
#include <stdlib.h>

#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/mount.h"
#include "fs/walk.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "tests/host/fs/workshop.h"

static unsigned allocations;

/* Every name exists, and is a new file. */
static int find_on_disk(struct inode *directory, struct name name, struct inode *found)
{
	static uint64_t files;

	*found = (struct inode){directory->filesystem,
	                        .status = {.type = VNODE_FILE, .number = ++files}};
	return 0;
}

static const struct filesystem filesystem = {.find = find_on_disk};

#define DIRECTORY(own)                                                                             \
	{                                                                                          \
		{&filesystem, .status.type = VNODE_DIRECTORY, .own_vnode = (own)}, .references = 1 \
	}

static struct vnode root = DIRECTORY(NULL), boot = DIRECTORY(NULL), tmp = DIRECTORY(&tmp);

struct vnode *mount_root(void)
{
	return &root;
}

struct vnode *mount_find(const struct vnode *directory, struct name name)
{
	return directory != &root ? NULL : name_is(name, "tmp") ? &tmp : &boot;
}

/* Memory is out. */
void *kmalloc(size_t size)
{
	allocations++;
	return NULL;
}

bool contents_are_clean(struct vnode *vnode)
{
	return true;
}

struct vnode *vnode_hold(struct vnode *vnode)
{
	vnode->references++;
	return vnode;
}

enum vnode_type vnode_type(const struct vnode *vnode)
{
	return vnode->inode.status.type;
}

void thread_start_essential(const char *name, enum thread_priority priority,
                            void (*entry)(void *argument), void *argument)
{
}

/* No file here has pages, or is damaged. */

void kfree(void *block)
{
	assert_null(block);
}

int contents_write_back(struct vnode *vnode)
{
	abort();
}

size_t ebb_file_resident(struct ebb_object *file)
{
	abort();
}

void ebb_file_destroy(struct ebb_object *file)
{
	abort();
}

void log_detail(const char *format, ...)
{
	abort();
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	abort();
}

static void look_up(const char *path)
{
	struct vnode *found;
	struct walk walk;

	mutex_lock(&tree_lock);
	assert_int_equal(walk_begin(&walk, NULL, path), 0);
	assert_int_equal(walk_look(&walk, &found), 0);
	cache_put(found);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
}

TEST(with_the_pool_used_up_a_walk_into_tmp_asks_for_no_memory)
{
	cache_init();
	cache_allow_growth();
	for (unsigned i = 0; i <= VNODE_POOL; i++) {
		char path[32];

		snprintf(path, sizeof(path), "/boot/%u", i);
		look_up(path);
	}
	assert_true(allocations > 0);

	allocations = 0;
	look_up("/tmp/.");
	assert_int_equal(allocations, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(with_the_pool_used_up_a_walk_into_tmp_asks_for_no_memory),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
