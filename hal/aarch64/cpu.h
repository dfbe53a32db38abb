/* The processor cores: their numbers, features and interrupt mask. */
#pragma once

#include "lib/base.h"

#define MAX_CPUS        8
#define CACHE_LINE_SIZE 64

struct cpu_features {
	bool hardware_flags; /* FEAT_HAFDBS, for both the access and the dirty flag */
	bool pan;            /* privileged access never */
	bool crc32;
	bool aes;
	bool ssbs;        /* a bit of PSTATE lets loads overtake earlier stores */
	bool aarch32_el0; /* can run 32-bit programs */
	bool repeat_tlbi; /* some core may have the erratum that tlb.h describes */
};

extern struct cpu_features cpu_features;

/* Sets up the calling core, which is to be number `id`. Core 0 also fills in cpu_features. */
void cpu_init(unsigned id);

/* Counts the calling core in cpu_count(), once it is ready for work. */
void cpu_set_started(void);

/* This core's number, from 0. With interrupts enabled it can be stale on return. */
unsigned cpu_id(void);

/* How many cores have started. They are numbered without gaps. */
unsigned cpu_count(void);

/* The affinity fields of a started core's MPIDR_EL1. */
uint64_t cpu_affinity(unsigned id);

/* Its MIDR_EL1, which says who made it and which part it is. */
uint32_t cpu_model(unsigned id);

/* Masks interrupts on this core, and so preemption. Returns what interrupts_restore() needs. */
bool interrupts_disable(void);
void interrupts_restore(bool were_enabled);
void interrupts_enable(void);

/* False in interrupt handlers and under a spinlock: where nothing may sleep. */
bool interrupts_enabled(void);

/* Idles until an interrupt is pending, even a masked one. */
void cpu_wait_for_interrupt(void);

/* Wakes cores from WFE, after earlier writes have completed. */
void cpu_send_event(void);

/* Stops this core for good. */
NORETURN void cpu_halt(void);
