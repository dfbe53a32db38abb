/*
 * Which of its pages a space uses, and where each is: Linux's clear_refs and pagemap.
 *
 * The policy and a watcher both want a translation's accessed flag, so whichever clears it passes
 * it on to the other. Neither changes what the other sees, and a use outlasts the page's eviction.
 *
 * These calls never wait for memory. They return -EBB_EAGAIN as those of <ebb/inspect.h> do.
 */
#ifndef EBB_WORKING_SET_H
#define EBB_WORKING_SET_H

#include <ebb/space.h>

EBB_BEGIN_DECLS

enum ebb_region_kinds {
	EBB_ANONYMOUS_REGIONS = 1, /* private, and of no file */
	EBB_OTHER_REGIONS = 2,
	EBB_ALL_REGIONS = 3,
};

/*
 * Makes the pages of those regions count as not referenced, until the space next uses them. From
 * the first call on, the space keeps about two bits for each page.
 */
EBB_CHECKED int ebb_clear_referenced(struct ebb_space *space, enum ebb_region_kinds kinds);

/* Lowers the peak of its resident pages to the present level. */
void ebb_reset_peak(struct ebb_space *space);

/* As in a tally, a page of a file or of shared memory is resident only if the space maps it. */
enum ebb_page_place {
	EBB_PAGE_ABSENT,
	EBB_PAGE_RESIDENT,
	EBB_PAGE_ZEROS,  /* the shared zero page stands in for it */
	EBB_PAGE_PACKED, /* in the compressed pool */
	EBB_PAGE_SWAPPED,
};

struct ebb_page_state {
	uint8_t place;   /* enum ebb_page_place */
	bool referenced; /* since ebb_clear_referenced(); if never, since the policy last looked */
	bool is_private; /* else a file's, or shared memory */
	bool is_exclusive; /* resident, and nobody else has it */
	uint8_t area;      /* of swap */
	uint64_t number;   /* of its frame, its page in that area, or its entry in the pool */
};

/*
 * Describes up to `capacity` consecutive pages, starting at `*vaddr`, which it first moves past
 * pages that are surely absent and not referenced. Returns how many, or 0 if no more start below
 * `end`.
 */
EBB_CHECKED int ebb_page_states(struct ebb_space *space, ebb_vaddr_t *vaddr, ebb_vaddr_t end,
                                struct ebb_page_state *states, unsigned capacity);

EBB_END_DECLS

#endif
