/* Evicting a range now, and freeing its frames: MADV_PAGEOUT, POSIX_FADV_DONTNEED, drop_caches. */
#ifndef MM_SPACE_DROP_H
#define MM_SPACE_DROP_H

#include "walk.h"

/* A walker's flags. With none it only frees what has been evicted and is clean. */
enum drop_flags {
	DROP_UNMAPPED = 1, /* evicts the pages that nobody maps */
	DROP_MAPPED = 2,   /* and the others */
	DROP_DIRTY = 4,    /* dirty ones too, and has them written */
	DROP_WAIT = 8,     /* waits for each that is on its way out */
};

void ebb_drop_span(struct walk *walk, struct span *span);
int ebb_drop_wait(struct walk *walk);

#define DROPPER(how)                                                                               \
	{                                                                                          \
		.visit = ebb_drop_span, .after_pause = ebb_drop_wait, .flags = (how)               \
	}

#endif
