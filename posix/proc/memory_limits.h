/* The limits of <ebb/limit.h>, by process. */
#pragma once

#include <ebb/limit.h>

struct address_space;

/* Limits a process and all its descendants. Returns 0, -ESRCH or an error of ebb_limit(). */
int memory_limits_set(int pid, const struct ebb_limits *limits);

/* Never waits. Returns 0, or -ESRCH with `info` all zeros. */
int memory_limits_get(int pid, struct ebb_limit_info *info);

/* For execve: passes the caller's limits on to the memory that it is about to have. */
void memory_limits_keep(struct address_space *next);

/* The hook behind user_space(). */
struct ebb_space *memory_limits_payer(void);
