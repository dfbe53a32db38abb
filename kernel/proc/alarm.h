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

/* Stops the timer for good, so that the process can be freed. */
void alarm_destroy(struct process *process);
