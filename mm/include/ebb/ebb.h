/*
 * libebb: a memory manager that pages to block devices. This header creates an instance and runs
 * its threads, and includes all the others but conformance.h:
 *
 *   what a host supplies   host.h, pmap.h
 *   the core               space.h, memory.h, swap.h, oom.h, tunable.h, stats.h
 *   parts                  file.h, pool.h, limit.h, inspect.h, working_set.h, trace.h: each is
 *                          linked only if it is called
 *
 * Any thread may call any function at any time, unless its comment says otherwise. Only
 * ebb_io_done() and the EBB_NOWAIT allocations and frees of memory.h suit interrupt handlers.
 */
#ifndef EBB_EBB_H
#define EBB_EBB_H

#include <ebb/file.h>
#include <ebb/host.h>
#include <ebb/inspect.h>
#include <ebb/limit.h>
#include <ebb/memory.h>
#include <ebb/oom.h>
#include <ebb/pool.h>
#include <ebb/space.h>
#include <ebb/stats.h>
#include <ebb/swap.h>
#include <ebb/trace.h>
#include <ebb/tunable.h>
#include <ebb/working_set.h>

EBB_BEGIN_DECLS

#define EBB_MIN_FRAMES 64                  /* in each domain that has any */
#define EBB_MAX_FRAMES ((uint32_t)1 << 24) /* in all: 64 GiB */

/* A stretch of RAM to manage. Both addresses are page-aligned. */
struct ebb_range {
	ebb_paddr_t paddr;
	void *data; /* where libebb can read and write it */
	uint32_t frames;
	unsigned domain;
};

struct ebb_config {
	const struct ebb_os_ops *os;
	const struct ebb_pmap_ops *pmap;
	void *context;
	struct ebb_range ranges[EBB_MAX_RANGES];
	unsigned range_count;
	unsigned domains; /* 0 means 1. Each needs EBB_MIN_FRAMES: leave out those without RAM. */
	unsigned cpus;    /* 0 means 1 */
	uint8_t cpu_domain[EBB_MAX_CPUS];
};

/* How much memory, outside the ranges, an instance that manages `frames` frames needs. */
size_t ebb_instance_bytes(uint32_t frames);
/*
 * For a host that has no allocator yet: takes that memory from the end of the largest range, which
 * it shortens. Returns NULL if that range is too small.
 */
void *ebb_carve_instance(struct ebb_config *config);

/*
 * Builds an instance in `memory`, which is 64-aligned and ebb_instance_bytes() long. Returns NULL
 * if it refuses its arguments. To be rid of an instance, stop using it.
 */
struct ebb *ebb_create(const struct ebb_config *config, void *memory);

/* Why ebb_create() refuses these arguments, as a phrase, or NULL if it takes them. */
const char *ebb_create_problem(const struct ebb_config *config, const void *memory);

/*
 * Each domain needs two threads: the page daemon, which picks pages to evict, and the laundry,
 * which writes the dirty ones. These are their bodies. They return after ebb_stop().
 */
void ebb_daemon_run(struct ebb *mm, unsigned domain);
void ebb_laundry_run(struct ebb *mm, unsigned domain);
void ebb_stop(struct ebb *mm);

/*
 * One round of each thread's work, for hosts without threads. They return the nanoseconds until
 * they next have work, unless something happens first: 0 for "now", or EBB_FOREVER.
 */
uint64_t ebb_daemon_step(struct ebb *mm, unsigned domain);
uint64_t ebb_laundry_step(struct ebb *mm, unsigned domain);

EBB_END_DECLS

#endif
