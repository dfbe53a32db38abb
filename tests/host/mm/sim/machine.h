/*
 * A simulated machine for the shipping mm/ to run on: RAM, an operating system, and the MMU, disks
 * and files of the other headers here. It is strict: what breaks a rule of <ebb/host.h> aborts.
 *
 * By default there is one thread and a virtual clock, so a run depends only on its seed. The page
 * daemons, the laundries and the disks then get their turns in sim_run() and whenever mm/ waits.
 * With `has_threads` each has a real thread, and the clock is real.
 */
#pragma once

#include <ebb/ebb.h>
#include <pthread.h>

#define MICROSECONDS UINT64_C(1000)
#define MILLISECONDS (1000 * MICROSECONDS)
#define SECONDS      (1000 * MILLISECONDS)

#define SIM_CPUS      4
#define SIM_MAX_DISKS (EBB_MAX_AREAS + 1)

struct sim_options {
	uint32_t frames;  /* in each domain */
	unsigned domains; /* 0 means 1; core N belongs to domain N % domains */
	unsigned cpus;    /* 0 means 1; at most SIM_CPUS */
	const char *policy;
	unsigned compress_percent;
	uint64_t fault_ns; /* the virtual time that passes after an access that faulted */
	bool has_threads;
	bool is_minimal;        /* supply none of the optional operations */
	bool lacks_swap_parts;  /* encryption, trim and compaction are left out */
	bool brings_own_codecs; /* the test calls ebb_use_pool(), or leaves the pool out */
	bool expects_kills;     /* else a kill aborts */
	bool has_cards;         /* disks have allocation units, a cipher and discards */
};

struct sim {
	struct sim_options options;
	struct ebb *mm;
	struct ebb_os_ops os;
	struct ebb_codec fast_codec, dense_codec;
	uint8_t *packing_frame, *unpacking_frame; /* of the dense codec's workspace */
	void *instance_memory;
	uint8_t *ram;

	struct sim_disk *disks[SIM_MAX_DISKS];
	_Atomic unsigned disk_count;
	struct sim_volume *volumes;
	uint32_t doorbell; /* a futex, raised when a disk is given work */

	_Atomic unsigned log_lines;
	_Atomic unsigned kills;

	/* Called between the steps of mm/'s work on the MMU: the moment for another core to act. */
	void (*interleave)(void *context);
	void *interleave_context;
	/* Breaks the MMU: flushes by the daemons and laundries do nothing. */
	bool drops_reclaim_flushes;
	/* If positive, counts cancellable waits down; from the last on, they are cancelled. */
	unsigned waits_until_cancel;

	/* With one thread. */
	uint64_t now_ns;
	const uint32_t *awaited;
	bool is_in_background;

	/* With real threads. */
	struct sim_threads *threads;
};

/* The core that the calling thread runs on. Tests set it at will. */
extern _Thread_local unsigned sim_cpu;

struct sim *sim_create(const struct sim_options *options);

/* Also frees the machine's disks. */
void sim_destroy(struct sim *sim);

/* Let time pass, while the daemons, the laundries and the disks work. */
void sim_run(struct sim *sim, uint64_t duration_ns);

uint64_t sim_now_ns(struct sim *sim);
/* How often the first page daemon has been woken. On one thread it runs whether or not it was. */
uint32_t sim_daemon_wakes(struct sim *sim);

/* Set a tunable to a value that must be valid. */
void sim_set(struct sim *sim, const char *name, const char *value);

struct ebb_stats sim_stats(struct sim *sim);

/* Abort unless ebb_check() is content. */
void sim_check(struct sim *sim);

/* The memory behind the address of a frame, which must be one. */
uint8_t *sim_frame_data(struct sim *sim, ebb_paddr_t paddr);

_Noreturn void sim_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define sim_require(condition, ...) ((condition) ? (void)0 : sim_fail(__VA_ARGS__))

/* Zeroed host memory; never NULL. */
void *sim_allocate(size_t bytes);
