/*
 * The compressed pool, which keeps evicted anonymous pages in RAM for as long as that is cheaper
 * than a swap device, or while there is none. A host that never turns it on links none of it.
 */
#ifndef EBB_POOL_H
#define EBB_POOL_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

#define EBB_MAX_WORKSPACE_FRAMES 64

/*
 * A compressor. Each call gets the `context` of struct ebb_config. A compress() and
 * a decompress() may run at once, but never two of the same.
 */
struct ebb_codec {
	/* Returns the compressed size, or 0 if that would exceed `capacity`. */
	size_t (*compress)(void *context, const void *page, void *output, size_t capacity);
	/*
	 * Returns false unless it made exactly one page. A device may have damaged its input, so it
	 * must not stray outside its buffers for any.
	 */
	bool (*decompress)(void *context, const void *input, size_t size, void *page);

	/*
	 * Optional: a workspace of up to EBB_MAX_WORKSPACE_FRAMES, which comes out of managed
	 * memory only while it is needed. A machine of under 32 times that size does without the
	 * codec. open() gets the frames, which are scattered, and may refuse them. Neither call may
	 * wait for memory.
	 */
	unsigned frames;
	bool (*open)(void *context, const struct ebb_frame *frames);
	void (*close)(void *context);
};

/*
 * Turns the pool on for good; vm.compress then limits it. Beside libebb's own codecs it uses the
 * host's: a `fast` one without a workspace, such as LZ4, and a `dense` one, such as zstd, where the
 * room saved is worth the time. Either may be NULL, and both must outlive the instance.
 *
 * Call it before the instance's threads start. Returns 0, -EBB_EBUSY if the pool is on already,
 * -EBB_EINVAL for a codec that breaks these rules, or -EBB_ENOMEM.
 */
EBB_CHECKED int ebb_use_pool(struct ebb *mm, const struct ebb_codec *fast,
                             const struct ebb_codec *dense);

/*
 * libebb uses no SIMD registers, so a host that can may give the pool a quicker codec for heaps. It
 * has no workspace, and is used for as long as it is worth the room.
 *
 * Call it right after ebb_use_pool(). Returns 0, -EBB_EBUSY if there is one already, or
 * -EBB_EINVAL.
 */
EBB_CHECKED int ebb_use_vector_codec(struct ebb *mm, const struct ebb_codec *codec);

EBB_END_DECLS

#endif
