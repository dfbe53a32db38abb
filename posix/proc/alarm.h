/* Each process's real-time timer, which sends SIGALRM. */
#pragma once

#include "lib/base.h"

struct process;

struct alarm_setting {
	uint64_t deadline_ns; /* 0 for none */
	uint64_t interval_ns; /* 0 for once only */
};

void alarm_init(struct process *process);

/* Returns the setting, and then replaces it unless `setting` is NULL. */
struct alarm_setting alarm_exchange(struct process *process, const struct alarm_setting *setting);

/*
 * As on Linux, the timer rests after each expiry until this call says that SIGALRM has been taken.
 * Else a few hundred idle programs could keep a core in its interrupt. Needs process_lock.
 */
void alarm_resume(struct process *process);

/* Stops the timer for good, so that the process can be freed. */
void alarm_destroy(struct process *process);
