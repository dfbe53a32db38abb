/*
 * What a host supplies: an operating system, an MMU (the pmap) and block devices.
 * libebb reaches the world through nothing else, apart from memcpy, memmove, memset and memcmp.
 */
#ifndef EBB_HOST_H
#define EBB_HOST_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

typedef void ebb_file_visitor(void *visitor, struct ebb_object *file);

/*
 * The operating system. libebb builds its locks from atomics, wait() and wake(), so there is no
 * lock type to port. Each call gets the `context` of struct ebb_config.
 */
struct ebb_os_ops {
	/*
	 * Sleeps if *word still equals `seen`, until wake(word) or the time-out: a futex. It may
	 * return early for no reason. If `cancellable`, it returns false, at once, when the calling
	 * thread should give up (it is being killed); in every other case it returns true.
	 *
	 * A host without threads makes progress here instead: it completes I/O, calls
	 * ebb_daemon_step() and ebb_laundry_step(), and lets time pass. Those two never wait.
	 */
	bool (*wait)(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
	             bool cancellable);
	/*
	 * Wakes all that wait on `word`, without reading it. Called from wherever a block request
	 * completes, and with interrupts off.
	 */
	void (*wake)(void *context, const uint32_t *word);
	/* A monotonic clock. */
	uint64_t (*now_ns)(void *context);
	/*
	 * Ends the process that `owner` stands for (see ebb_space_create), to free memory. It must
	 * neither wait nor call libebb. The space's faults fail from now on.
	 */
	void (*kill)(void *context, void *owner, const char *reason);
	/* One line, without a newline. libebb limits the rate. */
	void (*log)(void *context, const char *line);
	/* A broken invariant. Does not return. */
	void (*panic)(void *context, const char *message);

	/* The rest may be NULL. */

	/* Bracket a spin lock: they keep interrupts and preemption away from this core. */
	uintptr_t (*interrupts_off)(void *context);
	void (*interrupts_restore)(void *context, uintptr_t saved);
	/* Called while spinning. A host whose lock holders can be preempted yields here. */
	void (*relax)(void *context);
	/* The calling core, from 0. It is only a hint: the thread may move. */
	unsigned (*cpu)(void *context);
	/* A word private to the calling thread, at first 0. EBB_DEBUG checks lock order with it. */
	uint32_t *(*thread_word)(void *context);

	/* Faster ways to handle one page. The checksum is CRC32C, or any function as good. */
	void (*zero_page)(void *page);
	void (*copy_page)(void *to, const void *from);
	uint32_t (*checksum_page)(const void *page);

	/*
	 * Calls `visit` once for each anonymous file that the process of `owner` has open, so that
	 * the OOM killer can blame it for those that nobody maps. Neither of them waits.
	 */
	void (*visit_files)(void *context, void *owner, ebb_file_visitor *visit, void *visitor);
};

/* The state of a mapping: enum ebb_access and these. */
enum ebb_mapping_state {
	EBB_ACCESSED = 8, /* used, by the program or the kernel, since the flag was cleared */
	EBB_DIRTY = 16,   /* likewise, written */
	EBB_MAPPED = 32,
};

/*
 * The MMU. `pmap` is the pointer given to ebb_space_create(). Calls on one pmap may come from
 * several cores at once, and none may sleep for memory.
 *
 * The pmap keeps the accessed and dirty flags, in hardware or through faults of its own that libebb
 * never sees. Reading and changing an entry is one atomic step against those updates.
 *
 * remove() and clear() act only if `vaddr` maps `paddr`. They return the state that the mapping
 * had, with EBB_MAPPED, or else 0. They may leave stale TLB entries until flush(), so that many
 * changes share one invalidation.
 */
struct ebb_pmap_ops {
	/*
	 * Maps a page with `state`: permissions, and which flags start set. If `vaddr` is mapped
	 * already, then it is to the same frame: add the permissions and flags to those it has,
	 * with effect at once. With EBB_EXEC, first make the instruction cache agree with the
	 * frame.
	 *
	 * Page tables come from ebb_frame_alloc(EBB_NOWAIT); if that fails, return -EBB_ENOMEM and
	 * libebb tries again later. Free a table when its last entry goes, at the latest in
	 * flush(): libebb removes every mapping, and flushes, before it lets go of a space.
	 */
	int (*enter)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state);
	unsigned (*remove)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr);
	/*
	 * Clears any of EBB_ACCESSED, EBB_DIRTY and EBB_WRITE. EBB_WRITE always comes with
	 * EBB_DIRTY. With `bits` 0 it only asks.
	 */
	unsigned (*clear)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits);
	/* Returns once no core can use what any earlier call took away. Cheap if nothing was. */
	void (*flush)(void *pmap);
};

/* One mapping. */
struct ebb_translation {
	ebb_vaddr_t vaddr;
	ebb_paddr_t paddr;
	unsigned state;
};

/*
 * An optional addition to the pmap: operations on all the mappings in [start, end), whichever
 * frames they have. Each should skip missing tables, so that it costs what is mapped. With them,
 * unmapping and fork() are quicker, and mprotect() and mremap() cause no faults afterwards. What
 * they take away may stay in TLBs until flush().
 */
struct ebb_pmap_range_ops {
	/*
	 * Clears `bits` in the mappings that have any of them, in ascending order, and describes
	 * each in `found` as it was before. Returns how many. It may stop early, and must at
	 * `capacity`; either way it moves `*start` past all that it has looked at.
	 *
	 * `bits` is EBB_MAPPED, which removes them; or some permissions. EBB_WRITE comes with
	 * EBB_DIRTY. A mapping that loses EBB_READ loses all permissions, and faults on any access,
	 * but keeps its frame and its accessed flag.
	 */
	unsigned (*clear)(void *pmap, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
	                  struct ebb_translation *found, unsigned capacity);
	/* Adds permissions, and perhaps EBB_DIRTY, to each mapping, as enter() would. */
	void (*grant)(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits);
	/*
	 * Moves the mappings, with their states, to a range from `to` on that has none and does not
	 * overlap. Returns false if it has left some where they were, for want of a table.
	 */
	bool (*move)(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to);
	/* The frames that its tables take, which count when a victim is chosen. Never waits. May be
	 * NULL. */
	size_t (*table_frames)(void *pmap);
};

#define EBB_IO_SCRATCH_BYTES(pages) (192 + 24 * (size_t)(pages))

/* A transfer between consecutive pages of a device and any frames. */
struct ebb_io {
	bool write;
	bool urgent;         /* a thread waits for it: serve it before others */
	uint64_t first_page; /* on the device, in units of EBB_PAGE_SIZE */
	unsigned count;      /* 1 to EBB_MAX_CLUSTER */
	const struct ebb_frame *frames;
	/* EBB_IO_SCRATCH_BYTES(count), 8-aligned and the host's until it calls ebb_io_done(). */
	void *scratch;
};

/* A block device. `device` is the pointer in struct ebb_swap_device. */
struct ebb_block_ops {
	/*
	 * Queues a request, without waiting or allocating. Every request ends in one call of
	 * ebb_io_done(), in any order, perhaps before submit() returns. The host times out requests
	 * that its device loses.
	 */
	void (*submit)(void *device, struct ebb_io *io);
	/* Follows each batch of submit() calls: the time to tell the hardware. May be NULL. */
	void (*kick)(void *device);
};

/* Ends a request with 0 or a negative error. Safe in interrupt handlers; calls no block op. */
void ebb_io_done(struct ebb_io *io, int error);

EBB_END_DECLS

#endif
