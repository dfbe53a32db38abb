/* /proc/self/fd, through which programs open a file afresh, and find those that they must close. */
#include "posix/file/descriptors.h"

#include "fs/path.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

/* Another process's table could be freed under us, so only the caller's is shown. */
static struct file *file_of(int pid, int descriptor)
{
	return pid == subject_own_pid() ? descriptors_get(current_descriptors(), descriptor) : NULL;
}

int next_descriptor(int pid, int descriptor)
{
	for (; descriptor < DESCRIPTOR_LIMIT; descriptor++) {
		struct file *file = file_of(pid, descriptor);

		if (file) {
			file_release(file);
			return descriptor;
		}
	}
	return NO_ID;
}

/* A pipe has no vnode of its own, but /dev/fd has one that opens it. */
int follow_descriptor(struct address link, struct vnode **target)
{
	struct file *file = file_of(link.pid, link.descriptor);
	char path[sizeof("/dev/fd/2147483647")];

	if (!file)
		return -ENOENT;
	*target = file->vnode ? vnode_hold(file->vnode) : NULL;
	file_release(file);
	snprintf(path, sizeof(path), "/dev/fd/%d", link.descriptor);
	return *target ? 0 : path_lookup(NULL, path, 0, target);
}
