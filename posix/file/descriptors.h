/*
 * A process's file descriptors, working directory and umask. Its threads share the table.
 */
#pragma once

#include <ebb/host.h>
#include <stdbool.h>

#define DESCRIPTOR_LIMIT 256 /* for each process: its RLIMIT_NOFILE */

struct descriptors;
struct file;
struct vnode;

/*
 * A table with the console on 0, 1 and 2, working in the root; in the `background`, 0 is /dev/null.
 * NULL if memory is short.
 */
struct descriptors *descriptors_create(bool background);

/* A copy for fork, sharing the open files. NULL if memory is short. */
struct descriptors *descriptors_copy(struct descriptors *table);

/* Closes everything and frees the table. May sleep. */
void descriptors_destroy(struct descriptors *table);

/* Closes the descriptors that are marked close-on-exec. */
void descriptors_exec(struct descriptors *table);

/* The open file, which the caller releases with file_release(), or NULL. */
struct file *descriptors_get(struct descriptors *table, int descriptor);

bool descriptors_are_all_taken(const struct descriptors *table);

/* Gives a file the first free descriptor from `lowest` on. Returns that, or -EMFILE. */
int descriptors_add(struct descriptors *table, struct file *file, int lowest, bool close_on_exec);

/* Gives a file this very descriptor, closing what had it. Returns it, or -EBADF. */
int descriptors_replace(struct descriptors *table, struct file *file, int descriptor,
                        bool close_on_exec);

int descriptors_close(struct descriptors *table, int descriptor);

/* The descriptor must be in range, as it is if descriptors_get() has found it. */
bool descriptors_closes_on_exec(struct descriptors *table, int descriptor);
void descriptors_set_close_on_exec(struct descriptors *table, int descriptor, bool close_on_exec);

/* Visits the pages of each open file that is in memory, once. Neither of them may sleep. */
void descriptors_visit_memory(struct descriptors *table, ebb_file_visitor *visit, void *visitor);

/* The working directory, which the caller releases with vnode_release(). */
struct vnode *descriptors_directory(struct descriptors *table);
void descriptors_set_directory(struct descriptors *table, struct vnode *directory);

/* Both return the mask as it was. */
unsigned descriptors_umask(const struct descriptors *table);
unsigned descriptors_set_umask(struct descriptors *table, unsigned mask);
