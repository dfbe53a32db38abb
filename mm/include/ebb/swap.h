/* Swap areas: block devices that carry a mkswap header. */
#ifndef EBB_SWAP_H
#define EBB_SWAP_H

#include <ebb/host.h>

EBB_BEGIN_DECLS

#define EBB_MAX_AREAS      8
#define EBB_MAX_AREA_PAGES ((uint32_t)1 << 24) /* 64 GiB; the rest of a larger area lies idle */
#define EBB_AREA_NAME_SIZE 16
#define EBB_NONCE_BYTES    12

struct ebb_swap_device {
	const struct ebb_block_ops *ops;
	void *device;
	const char *name;
	uint64_t pages;
	unsigned max_cluster; /* the most pages in a request; 0 means EBB_MAX_CLUSTER */
	int priority;         /* higher ones fill first; equal ones are striped */

	/* The rest may be 0. Pages are counted from the header. */

	/*
	 * For a device that is smaller than it claims: how many of the pages exist. If the host
	 * finds out later, it ends each write that would go too far with -EBB_ENOSPC. That is not
	 * counted as an error, and the area then ends where the write began.
	 */
	uint64_t real_pages;

	/*
	 * Flash is best filled in order, a unit at a time. Both kinds of unit are counted from the
	 * start of the disk, which lies `disk_offset` pages before the header.
	 */
	uint32_t allocation_unit, discard_unit;
	uint64_t disk_offset;
	/*
	 * Says that some pages hold nothing of value. It is like submit(), and is followed by
	 * kick(), but the request has no frames, EBB_IO_SCRATCH_BYTES(0), and up to `max_discard`
	 * pages.
	 */
	void (*discard)(void *device, struct ebb_io *io);
	uint32_t max_discard;
	bool discard_is_safe; /* known not to harm other data, so vm.discard=auto trims it */

	/*
	 * A stream cipher: XORs one page with the keystream for a nonce. The key is the host's, and
	 * must be new for each instance; libebb never encrypts twice with one nonce. Calls come
	 * from any thread, several at once, and must not wait for memory.
	 */
	void (*cipher)(void *device, const uint8_t nonce[EBB_NONCE_BYTES], void *page);
	bool is_card; /* easily carried off, so vm.encrypt=auto never writes plain text to it */

	/*
	 * The nanoseconds for each page of sustained reading, if the host has timed that. A cache
	 * or a hypervisor can make a slow device look quick for as long as it is little used.
	 */
	uint32_t read_ns;
};

/*
 * Swap's optional parts. A port links only those that it calls for, which it does before
 * ebb_swap_on().
 */

/* Uses the devices' `cipher`. Without this call, a device that has one is refused. */
void ebb_use_encryption(struct ebb *mm);
/* Uses the devices' `discard`, so that flash need not keep what has been freed. */
void ebb_use_trim(struct ebb *mm);
/* Keeps writes large on an area that is old and nearly full, by moving pages out of their way. */
void ebb_use_compaction(struct ebb *mm);

/*
 * Why the first `bytes` of a device with `device_pages` pages are not a usable swap header, as a
 * phrase, or NULL if they are. One page is enough to accept a header; with up to 64 KiB it also
 * recognises those made for larger pages. `*is_signed` tells whether there is any swap signature.
 */
const char *ebb_swap_header_problem(const void *header, size_t bytes, uint64_t device_pages,
                                    bool *is_signed);

/* Of a usable header: the pages that it describes, with itself, and whether it lists bad ones. */
uint64_t ebb_swap_header_pages(const void *header, bool *lists_bad_pages);

/*
 * Fills one page with the header that mkswap would write to the start of a device of `device_pages`
 * pages. Returns 0, or -EBB_EINVAL if that leaves no page to swap to.
 */
EBB_CHECKED int ebb_swap_header_format(void *header, uint64_t device_pages);

/*
 * Starts to swap to a device whose first page the caller has read into `header`. Returns the area's
 * number, or: EINVAL for a bad header or a cipher without ebb_use_encryption(), EBUSY if the device
 * is in use, ENOSPC if EBB_MAX_AREAS are, EPERM if vm.encrypt asks for a cipher that it lacks, or
 * ENOMEM.
 */
EBB_CHECKED int ebb_swap_on(struct ebb *mm, const struct ebb_swap_device *device,
                            const void *header);

/*
 * Brings the area's pages back and lets go of its device. After an error the area is in use as
 * before and nothing is lost: ENOMEM if the pages fit nowhere else, EINTR if cancelled, EIO or
 * EBADMSG if one cannot be read, EBUSY if it is being turned off already, ENOENT if it is not on.
 */
EBB_CHECKED int ebb_swap_off(struct ebb *mm, unsigned area);

struct ebb_swap_info {
	char name[EBB_AREA_NAME_SIZE];
	void *device;
	int priority;
	uint32_t total, used; /* slots; neither counts the header or bad ones */
	uint32_t retired;     /* slots given up as bad */
	uint64_t pages_read, pages_written, pages_discarded, errors;
	bool draining;   /* ebb_swap_off() is at work */
	bool encrypting; /* what is written now */
};

/* For `area` below EBB_MAX_AREAS. Returns 0, or -EBB_ENOENT if it is not on. */
EBB_CHECKED int ebb_swap_info(struct ebb *mm, unsigned area, struct ebb_swap_info *info);

EBB_END_DECLS

#endif
