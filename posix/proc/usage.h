/* What a process has consumed, for getrusage(2) and its kin. */
#pragma once

#include "hal/aarch64/clock.h"

/* The unit of times(2). */
#define CLOCK_TICKS_PER_SECOND 100
#define NS_PER_TICK            (NS_PER_SECOND / CLOCK_TICKS_PER_SECOND)

struct process;
struct thread;

struct usage {
	uint64_t cpu_time_ns;  /* in the program and in the kernel for it */
	uint64_t user_time_ns; /* in the program */
	uint64_t stall_ns;     /* summed over threads, like those two */
	uint64_t minor_faults, major_faults;
	uint64_t pages_read, pages_unpacked; /* from files and swap; from the compressed pool */
	uint64_t peak_resident_pages;
};

/* The two times are read apart, and a tick may come between. */
static inline uint64_t usage_system_time_ns(const struct usage *usage)
{
	return usage->cpu_time_ns - MIN(usage->user_time_ns, usage->cpu_time_ns);
}

void usage_add(struct usage *total, const struct usage *part);
void usage_add_thread(struct usage *total, const struct thread *thread);

/* The processor time of all tasks, past and present. Needs process_lock. */
uint64_t usage_cpu_time_ns(const struct process *process);

/* The calling process's usage so far. */
struct usage usage_sample(void);

/* Books the figures of the caller's address space, which it is about to give up. */
void usage_book_memory(void);
