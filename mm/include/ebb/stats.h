/* Statistics. Each list is a macro, so that a host can print every entry under its name. */
#ifndef EBB_STATS_H
#define EBB_STATS_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

/* Frames by state, and targets. The first six add up to pages_total, exactly. */
#define EBB_QUEUE_STATS(X)                                                                         \
	X(active)                                                                                  \
	X(inactive)                                                                                \
	X(laundry)                                                                                 \
	X(cache)                                                                                   \
	X(free)                                                                                    \
	X(wired)                                                                                   \
	X(pages_total)                                                                             \
	X(free_reserve)     /* frames kept free for interrupt handlers and page-out */             \
	X(available_target) /* what the page daemon wants of free plus cache */                    \
	X(inactive_target)  /* 0 if the policy has none */                                         \
	X(scanned)          /* pages that the page daemon has looked at, since the start */

/* Other quantities of the moment. */
#define EBB_LEVEL_STATS(X)                                                                         \
	X(swap_total) /* slots */                                                                  \
	X(swap_used)                                                                               \
	X(swap_cached)    /* pages that are resident and have a slot on a device too */            \
	X(anonymous)      /* resident anonymous pages */                                           \
	X(file)           /* resident file pages */                                                \
	X(dirty)          /* resident pages known to need a write before eviction */               \
	X(locked)         /* pages wired by ebb_lock() */                                          \
	X(pool_frames)    /* frames that the compressed pool takes; they count as wired */         \
	X(pool_pages)     /* pages that it holds */                                                \
	X(committed)      /* pages promised to writable private and to shared anonymous memory */  \
	X(metadata_bytes) /* frame descriptors and page records */                                 \
	X(cpus)                                                                                    \
	X(domains)                                                                                 \
	X(pool_cached)      /* those of pool_pages that are resident too */                        \
	X(pool_dense_pages) /* those of pool_pages that the dense codec has packed */              \
	X(swap_packed)      /* pages that are on swap devices packed, several to a slot */         \
	X(shared)           /* those of `anonymous` that are shared memory, or in anonymous files */

/* Events since the start. */
#define EBB_EVENT_STATS(X)                                                                         \
	X(faults)                                                                                  \
	X(major_faults) /* those that waited for a read */                                         \
	X(zero_fills)                                                                              \
	X(cow_copies)                                                                              \
	X(page_ins)   /* pages read from swap devices */                                           \
	X(page_outs)  /* pages written to them */                                                  \
	X(swap_reads) /* requests */                                                               \
	X(swap_writes)                                                                             \
	X(file_ins) /* pages read from files */                                                    \
	X(file_outs)                                                                               \
	X(readahead)        /* pages read before they were asked for */                            \
	X(readahead_wasted) /* those that were evicted unused */                                   \
	X(refaults)         /* evicted pages that came back */                                     \
	X(zero_pages)       /* dirty pages that held only zeros and cost no write */               \
	X(pool_stores)                                                                             \
	X(pool_loads)                                                                              \
	X(pool_rejects)    /* pages that did not pack well enough */                               \
	X(pool_writebacks) /* cold entries sent on to a device */                                  \
	X(reactivations)   /* inactive, laundry or cache to active, without I/O */                 \
	X(deactivations)   /* active to inactive, or beyond */                                     \
	X(to_laundry)      /* dirty pages that were evicted */                                     \
	X(to_cache)        /* clean pages that were evicted */                                     \
	X(laundered)       /* laundry to cache */                                                  \
	X(reclaimed)       /* cache to free */                                                     \
	X(stall_ns)        /* time that programs lost to waiting, unpacking and reclaim */         \
	X(oom_kills)                                                                               \
	X(io_errors)                                                                               \
	X(checksum_errors)                                                                         \
	X(pool_misses)     /* pages that came back from a swap device, not from the pool */        \
	X(pool_repacks)    /* entries that were packed again, more densely */                      \
	X(packed_outs)     /* those of page_outs that held the pool_writebacks */                  \
	X(swap_discards)   /* requests that trimmed freed swap */                                  \
	X(discarded)       /* the slots in them */                                                 \
	X(capped_refaults) /* refaults under a ceiling, which the next three leave out */          \
	X(avoidable_25)    /* refaults that a quarter more RAM would have avoided, by estimate */  \
	X(avoidable_50)    /* half as much again */                                                \
	X(avoidable_100)   /* twice as much */

#define EBB_STATS_FIELD(name) uint64_t name;

enum ebb_laundry_reason {
	EBB_LAUNDRY_NEVER,      /* it has not run */
	EBB_LAUNDRY_BACKGROUND, /* frames were below their target, and a cluster had gathered */
	EBB_LAUNDRY_SHORTFALL,  /* there were too few clean pages to meet the demand */
	EBB_LAUNDRY_REQUEST,    /* a program asked, with EBB_ADVISE_PAGEOUT */
	EBB_LAUNDRY_BALANCE,    /* the classic policy: dirty pages had piled up beside clean ones */
	EBB_LAUNDRY_CEILING,    /* a group was at its ceiling */
	EBB_LAUNDRY_TMPFS,      /* an anonymous file could grow only if other pages left RAM */
};

struct ebb_domain_stats {
	EBB_QUEUE_STATS(EBB_STATS_FIELD)
	enum ebb_laundry_reason laundry_reason; /* why the laundry last wrote */
	uint64_t laundry_ns;                    /* and when, by now_ns() */
};

struct ebb_stats {
	EBB_QUEUE_STATS(EBB_STATS_FIELD)
	EBB_LEVEL_STATS(EBB_STATS_FIELD)
	EBB_EVENT_STATS(EBB_STATS_FIELD)
	struct ebb_domain_stats domain[EBB_MAX_DOMAINS];
};

/* Takes a snapshot in which all frame counts are of one instant. Never sleeps. */
void ebb_stats(struct ebb *mm, struct ebb_stats *stats);

#define EBB_MAX_USE 64

/* Counts the active and inactive pages that have each use count. */
void ebb_use_histogram(struct ebb *mm, uint32_t pages[EBB_MAX_USE + 1]);

enum ebb_latency {
	EBB_LATENCY_FAULT,
	EBB_LATENCY_MAJOR_FAULT,
	EBB_LATENCY_READ, /* of swap requests */
	EBB_LATENCY_WRITE,
	EBB_LATENCY_KINDS,
};

/*
 * The time within which `permille` thousandths of the events so far were done, rounded up by at
 * most a quarter; 0 if there have been none.
 */
uint64_t ebb_latency_ns(struct ebb *mm, enum ebb_latency kind, unsigned permille);

EBB_END_DECLS

#endif
