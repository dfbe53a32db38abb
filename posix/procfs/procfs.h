/*
 * /proc: Linux's files on memory and processes, whose text is made when they are read.
 *
 *	tree.c      the names
 *	report.c    an open file, and its text
 *	memory.c, system.c, settings.c, segments.c, process.c, maps.c, pages.c, descriptors.c
 *	            what the files say
 *	subject.c   the facts about a process, which may end at any moment
 *	figures.c   those about memory, which sysinfo(2) and the shell use too
 *	averages.c  the only work that is done while nobody reads
 */
#pragma once

#include "fs/vnode.h"
#include "posix/file/file.h"

struct report;

/* Mounts /proc, and the little that there is of /sys. Call once, after fs_init(). */
void procfs_mount(void);

/* Whether this is a regular file of /proc, which only the calls below can read. */
bool procfs_has(struct vnode *vnode);

/* Opens such a file with the flags of open(2). Returns 0, -EACCES or -ENOMEM. */
MUST_CHECK int procfs_open(struct vnode *vnode, unsigned flags, struct report **report);
void procfs_close(struct report *report);

/* Like vnode_read(). A read at offset 0 starts afresh, and later ones continue that text. */
long procfs_read(struct report *report, uint64_t offset, void *buffer, size_t size);

/* For a struct file whose `report` is open. */
extern const struct file_operations procfs_operations;
