/* Wired memory for the host: single frames, and a heap of small blocks. */
#ifndef EBB_MEMORY_H
#define EBB_MEMORY_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

enum ebb_alloc_flags {
	/* Never sleeps; draws on the reserve, and fails if that is low. */
	EBB_NOWAIT = 0,
	/*
	 * Reclaims and sleeps as needed. Fails only if the thread is cancelled, or if memory is out
	 * and no process is left to kill. Not for use inside a host operation.
	 */
	EBB_WAIT = 1,
	EBB_ZERO = 2,
};

/* Returns 0 or -EBB_ENOMEM. */
EBB_CHECKED int ebb_frame_alloc(struct ebb *mm, unsigned flags, struct ebb_frame *frame);
void ebb_frame_free(struct ebb *mm, ebb_paddr_t paddr);

/* A word that goes with an allocated frame, at first 0: a page table's count of entries, say. */
uint32_t *ebb_frame_word(struct ebb *mm, ebb_paddr_t paddr);

/*
 * For the pmap's enter() with EBB_EXEC, and only there: whether the frame may have changed since it
 * was last asked about. If not, the instruction cache agrees with it already.
 */
bool ebb_frame_is_new_code(struct ebb *mm, ebb_paddr_t paddr);

/* A 16-aligned block of 1 to EBB_PAGE_SIZE bytes, inside one frame, or NULL. */
EBB_CHECKED void *ebb_alloc(struct ebb *mm, size_t bytes, unsigned flags);
/* Takes NULL too. */
void ebb_free(struct ebb *mm, void *block);

EBB_END_DECLS

#endif
