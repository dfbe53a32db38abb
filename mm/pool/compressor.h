/*
 * Compressing and decompressing, and the choice of a codec.
 *
 * Now and then a page is compressed with every codec, and the running means of those trials say
 * what each costs and gains on that kind of content, and on the CPU at hand. A page gets the codec
 * that costs least in time and room together, or none if a device would do as well.
 *
 * The dense codec needs a workspace. It is taken from managed memory when density is first wanted,
 * and given back when no compressed page is left. One lock covers compressing, and the pool's
 * decompressing.
 */
#ifndef MM_POOL_COMPRESSOR_H
#define MM_POOL_COMPRESSOR_H

#include <ebb/pool.h>

#include "../frame/compressed.h"
#include "../frame/content.h"
#include "../frame/queue.h"
#include "../support/lock.h"

struct prices {
	uint32_t room_ns;   /* of a frame of entries, for as long as they stay */
	uint32_t device_ns; /* of writing a page as it is, and reading it back */
};

/* What a codec does to a page. */
struct rating {
	uint32_t size;   /* a whole page if it fails */
	uint32_t failed; /* likewise, but 0 if it does not */
	uint32_t compress_ns, decompress_ns;
	uint32_t trials;
};

struct compressor {
	struct mutex lock;
	const struct ebb_codec *hosts[CODEC_COUNT]; /* NULL for one that it has not given */
	char output[MAX_COMPRESSED];
	char *joined; /* the two pieces of an entry, for decompressing */
	char *spare;  /* a page, for trials and recompressing */

	/* These change under both locks. */
	bool is_open; /* the dense codec */
	struct queue workspace_frames;

	struct rating ratings[CONTENT_COUNT][CODEC_COUNT];
	uint32_t until_trial[CONTENT_COUNT]; /* pages */
};

void ebb_compressor_init(struct ebb *mm);

/* For these, the caller holds no lock but an object's, and for the first not even that. */

/* Takes the workspace, if the machine can afford one, and says whether there is one. */
bool ebb_workspace_open(struct ebb *mm);
void ebb_workspace_close_if_idle(struct ebb *mm);

/* For these, it holds the compressor's lock. Each result is valid until the next call. */

/* Compresses a page in the best way at these prices. The size is 0 if no way is worth its time. */
struct compressed ebb_compress(struct ebb *mm, const struct page *page, enum content content,
                               struct prices prices);
/* Compresses the `spare` page. The size is 0 if the codec fails, or has been closed. */
struct compressed ebb_compress_spare(struct ebb *mm, enum codec codec);

/* The caller holds the pool's lock. Returns false if the data is damaged. */
EBB_CHECKED bool ebb_decompress(struct ebb *mm, struct compressed data, void *page);

/* These need no lock. */

struct rating ebb_codec_rating(struct ebb *mm, enum content content, enum codec codec);
/* The codec whose density is worth compressing such a page a second time; or else the quickest of
 * all. */
enum codec ebb_codec_to_recompress(struct ebb *mm, enum content content, struct prices prices);
/* Whether the dense codec might gain so much that it deserves a workspace and a trial. */
bool ebb_density_may_pay(struct ebb *mm, struct prices prices);

#endif
