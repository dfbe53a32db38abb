/* ls, cat, rm and sync. */
#include "fs/fs.h"
#include "fs/path.h"
#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "lib/text.h"
#include "posix/procfs/procfs.h"
#include "shell/command.h"
#include "shell/directory.h"
#include "shell/output.h"

/* The first word that is not a group of options, such as -rf. */
static int first_operand(const struct words *words)
{
	int first = 1;

	while (first < words->count && words->word[first][0] == '-')
		first++;
	return first;
}

static bool has_option(const struct words *words, char letter)
{
	for (int i = first_operand(words); --i > 0;)
		if (strchr(words->word[i], letter))
			return true;
	return false;
}

/* Calls `act` on each path from word `first` on, and reports its errors. */
static int for_each_path(const struct words *words, int first,
                         int (*act)(const struct words *words, const char *path))
{
	int status = STATUS_OK;

	for (int i = first; i < words->count; i++) {
		int error = act(words, words->word[i]);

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
		console_printf("%10s  %s\n",
		               type == VNODE_SYMLINK ? "link"
		               : type == VNODE_PIPE  ? "fifo"
		                                     : "device",
		               shown);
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

static int list(const struct words *words, const char *path)
{
	int error = directory_visit(path, list_entry, NULL);

	return error == -ENOTDIR ? list_one(NULL, path) : error;
}

static int ls(const struct words *words)
{
	/* Fingers type -l or -la unasked; the listing is long and complete anyway. */
	int first = first_operand(words);

	if (words->count > first)
		return for_each_path(words, first, list);
	return list(words, "/") ? STATUS_FAILED : STATUS_OK;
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

static int print_file(const struct words *words, const char *path)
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

static int remove_name(struct vnode *from, const char *path)
{
	int error = path_remove(from, path, false);

	return error == -EISDIR ? path_remove(from, path, true) : error;
}

/*
 * Empties a directory, or else the first one beneath it that holds no full one. It keeps no stack,
 * so any depth will do. Returns whether it removed anything, or an error.
 */
static int empty_a_directory(const char *path)
{
	struct directory_entry entry;
	struct vnode *directory, *child;
	uint64_t position = DOT_ENTRIES;
	bool has_removed = false;
	int result = path_lookup(NULL, path, PATH_NO_FOLLOW, &directory);

	if (result)
		return result;
	while (!result && (result = vnode_read_directory(directory, &position, &entry)) > 0) {
		result = thread_is_interrupted() ? -EINTR : remove_name(directory, entry.name);
		has_removed |= !result;
		if (result != -ENOTEMPTY)
			continue;
		result = path_lookup(directory, entry.name, PATH_NO_FOLLOW, &child);
		if (!result) {
			vnode_release(directory);
			directory = child;
			position = DOT_ENTRIES;
		}
	}
	vnode_release(directory);
	return result ?: has_removed;
}

/* A mount point cannot be removed, and so is not emptied either. */
static int remove_tree(const char *path)
{
	int error;

	while ((error = remove_name(NULL, path)) == -ENOTEMPTY) {
		int result = empty_a_directory(path);

		if (result <= 0)
			return result ?: error;
	}
	return error;
}

static int remove_path(const struct words *words, const char *path)
{
	bool is_recursive = has_option(words, 'r') || has_option(words, 'R');
	int error = is_recursive ? remove_tree(path) : path_remove(NULL, path, false);

	return error == -ENOENT && has_option(words, 'f') ? 0 : error;
}

static int rm(const struct words *words)
{
	int first = first_operand(words);

	for (int i = 1; i < first; i++)
		for (const char *letter = words->word[i] + 1; *letter; letter++)
			if (!strchr("rRf", *letter))
				return STATUS_USAGE;
	return words->count > first ? for_each_path(words, first, remove_path) : STATUS_USAGE;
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
		.name = "rm",
		.arguments = "[-r] [-f] PATH...",
		.summary = "remove files; with -r, directories and all in them",
		.details =
			"-f passes over what does not exist. It works when no program can start.",
		.example = "rm -rf /tmp/junk",
		.run = rm,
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
