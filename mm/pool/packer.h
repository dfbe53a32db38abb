/*
 * Packing and unpacking, and the choice of a codec.
 *
 * Every page is first offered to the word codec, which packs a heap nearly as tightly as the host's
 * dense codec and about as quickly as its fast one. Those two get the pages that it declines.
 *
 * A denser codec takes longer and saves room. Which is better depends on the price of room: the
 * time that a frame is worth, in nanoseconds. Now and then a page is packed with every codec, and
 * the running means of those trials say what each costs and gains on the data of the moment.
 *
 * The dense codec needs a workspace. It is taken from managed memory when density is first wanted,
 * and given back when no packed page is left. One lock covers packing, and the pool's unpacking.
 */
#ifndef MM_POOL_PACKER_H
#define MM_POOL_PACKER_H

#include <ebb/pool.h>

#include "../frame/packed.h"
#include "../frame/queue.h"
#include "../support/lock.h"

/* What a codec does to a page. */
struct rating {
	uint32_t size, pack_ns, unpack_ns;
};

struct trials {
	uint32_t held, until_next;
};

struct packer {
	struct mutex lock;
	const struct ebb_codec *fast, *dense; /* the host's, or NULL */
	char output[MAX_PACKED];
	char *joined; /* the two pieces of an entry, for unpacking */

	/* These change under both locks. */
	bool is_open;                  /* the dense codec */
	struct queue workspace_frames; /* the last is for a page on its way between codecs */

	/* Each codec is rated on the pages that it is offered; the densest on heaps too. */
	struct rating ratings[CODEC_COUNT], densest_on_heaps;
	struct trials heap_trials, other_trials;
	uint32_t refusals, offers; /* of the word codec */
};

void ebb_packer_init(struct ebb *mm);

/* For these, the caller holds no lock but an object's, and for the first not even that. */

/* Takes the workspace, if the machine can afford one, and says whether there is one. */
bool ebb_workspace_open(struct ebb *mm);
void ebb_workspace_close_if_idle(struct ebb *mm);

/* For these, it holds the packer's lock. Each result is valid until the next call. */

/* Packs a page in the best way at this price of room. Its size is 0 if it does not pack. */
struct packed ebb_pack(struct ebb *mm, const struct page *page, uint32_t price_ns);
/* Whether a page that did not pack might do so if there were a workspace. */
bool ebb_pack_needs_workspace(struct ebb *mm, const struct page *page);
/* The frame to unpack into for ebb_pack(). There must be a workspace. */
struct page *ebb_packer_spare_page(struct ebb *mm);

/* The caller holds the pool's lock. Returns false if the data is damaged. */
EBB_CHECKED bool ebb_unpack(struct ebb *mm, struct packed data, struct page *page);

/* These need no lock. */

struct rating ebb_packing_rating(struct ebb *mm, enum packing packing);
/* The codec that a page would get at this price, given that it last had `packing`. */
enum packing ebb_packing_next(struct ebb *mm, enum packing packing, uint32_t price_ns);
/* The same if the room that it saves is worth packing the page a second time, or else `packing`. */
enum packing ebb_packing_upgrade(struct ebb *mm, enum packing packing, uint32_t price_ns);

#endif
