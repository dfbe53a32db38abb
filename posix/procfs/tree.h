/* The directories of /proc, and the tables that fill them. Private to posix/procfs. */
#pragma once

#include "posix/procfs/report.h"

/* Each ends with an entry that has no name. */
extern const struct entry memory_entries[], pressure_entries[];                /* memory.c */
extern const struct entry system_entries[], tty_entries[], cpu_list_entries[]; /* system.c */
extern const struct entry kernel_entries[], vm_entries[];                      /* settings.c */
extern const struct entry process_entries[];                                   /* process.c */
extern const struct entry maps_entries[];                                      /* maps.c */
extern const struct entry page_entries[];                                      /* pages.c */
extern const struct entry sysvipc_entries[], segment_limit_entries[];          /* segments.c */

/* The entry for the memory manager's tunable of that number. Past the last, it has no name. */
struct entry tunable_entry(unsigned number);

struct address tree_address(struct vnode *vnode);
struct entry tree_entry(struct address address);

/* A show() that two directories have. */
int show_mounts(struct report *report);

/* descriptors.c: the lowest open one from `descriptor` on, or NO_ID; and their follow(). */
int next_descriptor(int pid, int descriptor);
int follow_descriptor(struct address link, struct vnode **target);
