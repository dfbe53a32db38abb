#include "posix/file/descriptors.h"

#include "fs/path.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/file/locks.h"
#include "posix/file/open.h"

#define DEFAULT_UMASK 022

struct descriptors {
	struct spinlock lock;
	unsigned umask;
	struct vnode *directory;
	struct file **files; /* a block of its own, whose size is a power of two */
	bool close_on_exec[DESCRIPTOR_LIMIT];
};

static bool in_range(int descriptor)
{
	return descriptor >= 0 && descriptor < DESCRIPTOR_LIMIT;
}

static struct descriptors *allocate(void)
{
	struct descriptors *table = kmalloc(sizeof(*table));

	if (!table)
		return NULL;
	table->files = kmalloc(DESCRIPTOR_LIMIT * sizeof(struct file *));
	if (table->files)
		return table;
	kfree(table);
	return NULL;
}

static int open_standard_files(struct descriptors *table, bool background)
{
	struct file **files = table->files;
	int error = file_open(table, NULL, "/dev/console", O_RDWR, 0, &files[1]);

	if (error)
		return error;
	files[2] = file_hold(files[1]);
	if (background)
		return file_open(table, NULL, "/dev/null", O_RDONLY, 0, &files[0]);
	files[0] = file_hold(files[1]);
	return 0;
}

struct descriptors *descriptors_create(bool background)
{
	struct descriptors *table = allocate();

	if (!table)
		return NULL;
	table->umask = DEFAULT_UMASK;
	if (path_lookup(NULL, "/", 0, &table->directory) ||
	    open_standard_files(table, background)) {
		descriptors_destroy(table);
		return NULL;
	}
	return table;
}

struct descriptors *descriptors_copy(struct descriptors *table)
{
	struct descriptors *copy = allocate();

	if (!copy)
		return NULL;
	spin_lock(&table->lock);
	copy->umask = table->umask;
	copy->directory = vnode_hold(table->directory);
	memcpy(copy->close_on_exec, table->close_on_exec, sizeof(copy->close_on_exec));
	for (int descriptor = 0; descriptor < DESCRIPTOR_LIMIT; descriptor++) {
		if (table->files[descriptor])
			copy->files[descriptor] = file_hold(table->files[descriptor]);
	}
	spin_unlock(&table->lock);
	return copy;
}

void descriptors_destroy(struct descriptors *table)
{
	for (int descriptor = 0; descriptor < DESCRIPTOR_LIMIT; descriptor++) {
		if (table->files[descriptor])
			descriptors_close(table, descriptor);
	}
	if (table->directory)
		vnode_release(table->directory);
	kfree(table->files);
	kfree(table);
}

void descriptors_exec(struct descriptors *table)
{
	for (int descriptor = 0; descriptor < DESCRIPTOR_LIMIT; descriptor++) {
		if (table->close_on_exec[descriptor])
			descriptors_close(table, descriptor);
	}
}

struct file *descriptors_get(struct descriptors *table, int descriptor)
{
	if (!in_range(descriptor))
		return NULL;
	spin_lock(&table->lock);
	struct file *file = table->files[descriptor] ? file_hold(table->files[descriptor]) : NULL;
	spin_unlock(&table->lock);
	return file;
}

/* Out of range if there is none. */
static int first_free(const struct descriptors *table, int descriptor)
{
	while (in_range(descriptor) && table->files[descriptor])
		descriptor++;
	return descriptor;
}

bool descriptors_are_all_taken(const struct descriptors *table)
{
	return !in_range(first_free(table, 0));
}

int descriptors_add(struct descriptors *table, struct file *file, int lowest, bool close_on_exec)
{
	spin_lock(&table->lock);
	int descriptor = first_free(table, lowest);
	if (in_range(descriptor)) {
		table->files[descriptor] = file_hold(file);
		table->close_on_exec[descriptor] = close_on_exec;
	}
	spin_unlock(&table->lock);
	return in_range(descriptor) ? descriptor : -EMFILE;
}

/* Puts a reference, or NULL, in a slot, and closes what was there. Returns whether anything was. */
static bool exchange(struct descriptors *table, int descriptor, struct file *file,
                     bool close_on_exec)
{
	spin_lock(&table->lock);
	struct file *old = table->files[descriptor];
	table->files[descriptor] = file;
	table->close_on_exec[descriptor] = close_on_exec;
	spin_unlock(&table->lock);

	if (!old)
		return false;
	/* POSIX: closing any descriptor of a file ends all of the process's locks on it. */
	if (old->vnode)
		locks_drop(old->vnode, table);
	file_release(old);
	return true;
}

int descriptors_replace(struct descriptors *table, struct file *file, int descriptor,
                        bool close_on_exec)
{
	if (!in_range(descriptor))
		return -EBADF;
	exchange(table, descriptor, file_hold(file), close_on_exec);
	return descriptor;
}

int descriptors_close(struct descriptors *table, int descriptor)
{
	return in_range(descriptor) && exchange(table, descriptor, NULL, false) ? 0 : -EBADF;
}

bool descriptors_closes_on_exec(struct descriptors *table, int descriptor)
{
	return table->close_on_exec[descriptor];
}

void descriptors_set_close_on_exec(struct descriptors *table, int descriptor, bool close_on_exec)
{
	table->close_on_exec[descriptor] = close_on_exec;
}

static bool is_first_of_its_vnode(const struct descriptors *table, int descriptor)
{
	for (int earlier = 0; earlier < descriptor; earlier++) {
		if (table->files[earlier] &&
		    table->files[earlier]->vnode == table->files[descriptor]->vnode)
			return false;
	}
	return true;
}

void descriptors_visit_memory(struct descriptors *table, ebb_file_visitor *visit, void *visitor)
{
	spin_lock(&table->lock);
	for (int descriptor = 0; descriptor < DESCRIPTOR_LIMIT; descriptor++) {
		const struct file *file = table->files[descriptor];
		struct ebb_object *pages =
			file && file->vnode ? vnode_anonymous_file(file->vnode) : NULL;

		if (pages && is_first_of_its_vnode(table, descriptor))
			visit(visitor, pages);
	}
	spin_unlock(&table->lock);
}

struct vnode *descriptors_directory(struct descriptors *table)
{
	spin_lock(&table->lock);
	struct vnode *directory = vnode_hold(table->directory);
	spin_unlock(&table->lock);
	return directory;
}

void descriptors_set_directory(struct descriptors *table, struct vnode *directory)
{
	spin_lock(&table->lock);
	struct vnode *old = table->directory;
	table->directory = vnode_hold(directory);
	spin_unlock(&table->lock);
	vnode_release(old);
}

unsigned descriptors_umask(const struct descriptors *table)
{
	return __atomic_load_n(&table->umask, __ATOMIC_RELAXED);
}

unsigned descriptors_set_umask(struct descriptors *table, unsigned mask)
{
	return __atomic_exchange_n(&table->umask, mask, __ATOMIC_RELAXED);
}
