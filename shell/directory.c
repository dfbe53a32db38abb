#include "shell/directory.h"

#include "fs/path.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/string.h"

static int visit_entries(struct vnode *directory, directory_visitor_t *visit, void *context)
{
	struct directory_entry entry;
	uint64_t position = 0;
	int result;

	if (vnode_type(directory) != VNODE_DIRECTORY)
		return -ENOTDIR;

	while ((result = vnode_read_directory(directory, &position, &entry)) > 0) {
		if (thread_is_interrupted())
			return -EINTR;
		if (strcmp(entry.name, ".") != 0 && strcmp(entry.name, "..") != 0)
			visit(directory, &entry, context);
	}
	return result;
}

int directory_visit(const char *path, directory_visitor_t *visit, void *context)
{
	struct vnode *directory;
	int error = path_lookup(NULL, path, 0, &directory);

	if (error)
		return error;

	error = visit_entries(directory, visit, context);
	vnode_release(directory);
	return error;
}
