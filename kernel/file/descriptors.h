/*
 * A process's file descriptors, working directory and umask. Its threads share the table.
 */
#ifndef KERNEL_FILE_DESCRIPTORS_H
#define KERNEL_FILE_DESCRIPTORS_H

#include <stdbool.h>

#define DESCRIPTOR_LIMIT 256 /* for each process: its RLIMIT_NOFILE */

struct descriptors;
struct ebb_object;
struct file;
struct vnode;

/* A table with the console on 0, 1 and 2, working in the root. NULL if memory is short. */
struct descriptors *descriptors_create(void);

/* A copy for fork, sharing the open files. NULL if memory is short. */
struct descriptors *descriptors_copy(struct descriptors *table);

/* Closes everything and frees the table. May sleep. */
void descriptors_destroy(struct descriptors *table);

/* Closes the descriptors that are marked close-on-exec. */
void descriptors_exec(struct descriptors *table);

/* The working directory, which the caller releases with vnode_release(). */
struct vnode *descriptors_directory(struct descriptors *table);

/* The open file, which the caller releases with file_release(), or NULL. */
struct file *descriptors_get(struct descriptors *table, int descriptor);

#endif
