/*
 * What a host supplies: an operating system, block devices, and the MMU of pmap.h.
 * libebb reaches the world through nothing else, apart from memcpy, memmove, memset and memcmp.
 */
#ifndef EBB_HOST_H
#define EBB_HOST_H

#include <ebb/pmap.h>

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

	/*
	 * For the statistic `stall_ns`. The first says whether the calling thread's time is lost to
	 * a program: it is a program's, or one is ready to run on its core. Without it, reclaim
	 * never counts. The second is told when the calling thread begins or ends a stall. Stalls
	 * can nest.
	 */
	bool (*holds_up_program)(void *context);
	void (*note_stall)(void *context, bool begins, uint64_t now_ns);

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
