/* ls, cat and sync. */
#include "fs/fs.h"
#include "fs/path.h"
#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/text.h"
#include "posix/procfs/procfs.h"
#include "shell/command.h"
#include "shell/directory.h"
#include "shell/output.h"

/* Calls `act` on each path from word `first` on, and reports its errors. */
static int for_each_path(const struct words *words, int first, int (*act)(const char *path))
{
	int status = STATUS_OK;

	for (int i = first; i < words->count; i++) {
		int error = act(words->word[i]);

		if (error == -EINTR)
			return STATUS_INTERRUPTED;
		if (error) {
			output_start_line();
			status = command_fail(words, "%s: %s", words->word[i], error_text(error));
		}
	}
	return status;
}

static void print_name(const char *name, enum vnode_type type, uint64_t size)
{
	char shown[NAME_LIMIT + 1];

	text_copy(shown, name, sizeof(shown));
	output_make_printable(shown);
	if (type == VNODE_FILE)
		console_printf("%10lu  %s\n", size, shown);
	else if (type == VNODE_DIRECTORY)
		console_printf("%10s  %s/\n", "-", shown);
	else
		console_printf("%10s  %s\n", type == VNODE_SYMLINK ? "link" : "device", shown);
}

static int list_one(struct vnode *directory, const char *name)
{
	struct vnode_status status;
	struct vnode *vnode;
	int error = path_lookup(directory, name, PATH_NO_FOLLOW, &vnode);

	if (error)
		return error;

	vnode_get_status(vnode, &status);
	vnode_release(vnode);
	print_name(name, status.type, status.size);
	return 0;
}

static void list_entry(struct vnode *directory, const struct directory_entry *entry, void *context)
{
	int error = list_one(directory, entry->name);

	if (error)
		console_printf("%10s  %s: %s\n", "?", entry->name, error_text(error));
}

static int list(const char *path)
{
	int error = directory_visit(path, list_entry, NULL);

	return error == -ENOTDIR ? list_one(NULL, path) : error;
}

static int ls(const struct words *words)
{
	/* Fingers type -l or -la unasked; the listing is long and complete anyway. */
	int first = words->count > 1 && words->word[1][0] == '-' ? 2 : 1;

	if (words->count > first)
		return for_each_path(words, first, list);
	return list("/") ? STATUS_FAILED : STATUS_OK;
}

/* A file of /proc is read through its `report`, which for any other is NULL. */
static int print_contents(struct vnode *file, struct report *report)
{
	char buffer[512];
	uint64_t offset = 0;
	long count;

	if (vnode_type(file) != VNODE_FILE)
		return vnode_type(file) == VNODE_DIRECTORY ? -EISDIR : -EOPNOTSUPP;

	while ((count = report ? procfs_read(report, offset, buffer, sizeof(buffer))
	                       : vnode_read(file, offset, buffer, sizeof(buffer))) > 0) {
		if (thread_is_interrupted())
			return -EINTR;
		console_write(buffer, (size_t)count);
		offset += (uint64_t)count;
	}
	return (int)count;
}

static int print_file(const char *path)
{
	struct vnode *file;
	int error = path_lookup(NULL, path, 0, &file);

	if (error)
		return error;

	struct report *report = NULL;

	if (procfs_has(file))
		error = procfs_open(file, O_RDONLY, &report);
	if (!error)
		error = print_contents(file, report);
	if (report)
		procfs_close(report);
	vnode_release(file);
	return error;
}

static int cat(const struct words *words)
{
	return words->count > 1 ? for_each_path(words, 1, print_file) : STATUS_USAGE;
}

static int sync(const struct words *words)
{
	int error = fs_sync();

	return error ? command_fail(words, "%s", error_text(error)) : STATUS_OK;
}

const struct command file_commands[] = {
	{
		.name = "ls",
		.arguments = "[PATH...]",
		.summary = "list files, with their sizes in bytes",
		.example = "ls /bin",
		.run = ls,
		.may_wait = true,
	},
	{
		.name = "cat",
		.arguments = "FILE...",
		.summary = "print files",
		.example = "cat /boot/cmdline.txt",
		.run = cat,
		.may_wait = true,
	},
	{
		.name = "sync",
		.summary = "write modified files to disk",
		.example = "sync",
		.run = sync,
		.may_wait = true,
	},
	{0},
};
