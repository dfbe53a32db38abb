/*
 * All that the core knows of swap's three parts: encryption, trim and compaction. See
 * support/part.h. Each table is NULL unless the host has made the part's call in <ebb/swap.h>.
 */
#ifndef MM_SWAP_HOOKS_H
#define MM_SWAP_HOOKS_H

#include "../support/part.h"
#include "holes.h"
#include "request.h"

/* These are called with no lock, while the area is AREA_CHANGING. */
struct swap_part {
	struct part part;
	/* May wait for memory, and returns false if there is none. May be NULL. */
	bool (*open)(struct ebb *mm, unsigned area);
	/* Also follows an open() that has failed, or that was never reached. */
	void (*close)(struct ebb *mm, unsigned area);
};

/* These are called without the swap lock. */
struct encryption_hooks {
	struct swap_part swap_part;
	/* Gives each slot of a fresh run a new nonce. False until some write completes. */
	bool (*renew)(struct ebb *mm, const struct slot_run *run);
	/* For slots that are about to be freed, with nonces or without. */
	void (*forget)(struct ebb *mm, swap_slot_t first, unsigned count);
	/* Encrypts or decrypts the frames of a request, where their slots have nonces. */
	void (*apply)(const struct request *request);
	/* Takes a set of frames for the copies that one write encrypts; NULL if all are taken. */
	struct frame_set *(*take_copies)(struct domain *domain);
};

/* These are called with the swap lock held. */
struct trim_hooks {
	struct swap_part swap_part;
	void (*allocated)(struct ebb *mm, const struct slot_run *run);
	void (*freed)(struct ebb *mm, swap_slot_t slot);
};

struct compaction_hooks {
	struct swap_part swap_part;
	/* With the swap lock held: may exchange the hole that has been found for a longer one. */
	void (*improve)(struct ebb *mm, unsigned area, unsigned wanted, struct hole *hole);
	/* With no lock: a laundry has started a write of whole pages. */
	void (*wrote)(struct domain *domain, const struct slot_run *run);
};

#define encryption_hooks(mm) ((const struct encryption_hooks *)part_of(mm, PART_ENCRYPTION))
#define trim_hooks(mm)       ((const struct trim_hooks *)part_of(mm, PART_TRIM))
#define compaction_hooks(mm) ((const struct compaction_hooks *)part_of(mm, PART_COMPACTION))

/* Declares `each`, and visits those of the three that are plugged in. */
#define for_each_swap_part(each, instance)                                                         \
	for (enum part_id id_ = PART_ENCRYPTION; id_ <= PART_COMPACTION; id_++)                    \
		for (const struct swap_part *(each) =                                              \
		             (const struct swap_part *)part_of(instance, id_);                     \
		     (each); (each) = NULL)

#endif
