/*
 * A simulated swap disk. Requests start at kick() and move their data only as they end, in an order
 * that depends on their delays. Any of them can be made to fail.
 */
#pragma once

#include "tests/host/mm/sim/machine.h"

#define SIM_ALWAYS UINT32_MAX

#define SIM_ALLOCATION_UNIT 256 /* pages, of a card */

struct sim_disk_traffic {
	uint64_t reads, writes; /* requests, failed ones included */
	uint64_t pages_read, pages_written;
	unsigned largest_request;
	uint64_t discards, pages_discarded;
};

struct sim_disk {
	struct sim *sim;
	struct ebb_swap_device device; /* tests may change it before sim_swap_on() */
	int area;                      /* negative while it is not swapped to */
	uint8_t *bytes;
	uint32_t *write_counts; /* for each page */

	uint64_t latency_ns;   /* from the start of a request to its end */
	uint64_t jitter_ns;    /* at most this much more, at random: it reorders requests */
	uint64_t write_gap_ns; /* the least time between the starts of two writes */
	uint64_t discard_ns;   /* what a discard takes beyond the latency */
	uint64_t wraps_at;     /* if not 0, the host refuses writes from this page on */
	bool is_synchronous;   /* requests end inside submit() */

	/* Pages whose writes are dropped in silence, and a page (if not 0) whose reads fail. */
	uint64_t drops_first, drops_end, unreadable;

	/* How many of the next requests go wrong, or SIM_ALWAYS. */
	_Atomic uint32_t reads_to_fail, reads_to_corrupt, writes_to_fail, discards_to_fail;

	pthread_mutex_t lock; /* for what follows */
	struct sim_disk_traffic traffic;
	struct sim_request *requests;
	uint64_t next_write_ns;
	uint64_t random;
};

/* A disk with a swap header and `slots` more pages. The machine owns it. */
struct sim_disk *sim_disk_create(struct sim *sim, uint32_t slots);

/* A card's cipher. */
void sim_cipher(void *device, const uint8_t nonce[EBB_NONCE_BYTES], void *page);

/* Both return 0 or the error of the call to mm/. */
int sim_swap_on(struct sim_disk *disk);
int sim_swap_off(struct sim_disk *disk);

/* For the machine and its schedulers. */
void sim_disk_free(struct sim_disk *disk);
void sim_disks_complete(struct sim *sim);
uint64_t sim_disks_next_due_ns(struct sim *sim);
void sim_ring_doorbell(struct sim *sim);
