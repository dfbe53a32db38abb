/*
 * Recording which pages programs use, in order. An instance makes one trace at a time.
 *
 * A trace is a series of intervals. Each starts with all of the traced spaces' translations taken
 * away, so it has a page's first read and its first write, and none of the later uses. An interval
 * has 32 references at first, and more as the trace grows, but never more than a quarter of the
 * pages that the spaces have. ebb_file_read() and ebb_file_write() are recorded too.
 *
 * A page has one number, whoever uses it and at whatever address. Neighbours mostly have
 * neighbouring numbers. Left out are the zero page, page tables, and the time between references.
 */
#ifndef EBB_TRACE_H
#define EBB_TRACE_H

#include <ebb/space.h>

EBB_BEGIN_DECLS

enum ebb_trace_kind {
	EBB_TRACE_READ,
	EBB_TRACE_WRITE,
	EBB_TRACE_FREE, /* the content is gone. The range may include pages that never had any */
};

struct ebb_trace_event {
	uint64_t page;
	uint32_t pages; /* 1, unless they are freed */
	enum ebb_trace_kind kind;
};

/* Starts a trace of no space. Returns 0, -EBB_EBUSY or -EBB_ENOMEM. */
EBB_CHECKED int ebb_trace_start(struct ebb *mm);

/*
 * Adds a new space to the trace: if `parent` is in it, or is NULL. ebb_space_fork() does so itself.
 */
void ebb_trace_join(struct ebb_space *space, const struct ebb_space *parent);

/*
 * Waits for events, and takes up to `capacity`. Returns 0 once the trace has been stopped and has
 * none left. Traced spaces wait for this call, but in case its thread is waiting for them, the
 * trace stops after 30 seconds of that. It then ends in -EBB_EBUSY.
 */
int ebb_trace_read(struct ebb *mm, struct ebb_trace_event *events, unsigned capacity);

/* The spaces run on untraced. Another trace can start once ebb_trace_read() has told of the end. */
void ebb_trace_stop(struct ebb *mm);

EBB_END_DECLS

#endif
