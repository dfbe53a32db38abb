/* Small things that every file of the memory manager uses. */
#ifndef MM_SUPPORT_BASE_H
#define MM_SUPPORT_BASE_H

#include <ebb/ebb.h>

#define MILLISECOND_NS UINT64_C(1000000)
#define SECOND_NS      (1000 * MILLISECOND_NS)

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* For what runs once for each page, where the compiler's choice shifts with the size of the host.
 */
#define ALWAYS_INLINE inline __attribute__((always_inline))

#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/*
 * For values that are read without the lock that orders their changes: counters, and hints whose
 * readers tolerate an old value.
 */
#define relaxed_load(place)         __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define relaxed_store(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELAXED)
#define relaxed_add(place, amount)  __atomic_add_fetch(&(place), (amount), __ATOMIC_RELAXED)
#define relaxed_sub(place, amount)  __atomic_sub_fetch(&(place), (amount), __ATOMIC_RELAXED)
#define relaxed_swap(place, value)  __atomic_exchange_n(&(place), (value), __ATOMIC_RELAXED)

static inline uint32_t min32(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static inline uint32_t max32(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

static inline uint32_t clamp32(uint32_t value, uint32_t low, uint32_t high)
{
	return min32(max32(value, low), high);
}

/* By how much `a` exceeds `b`, or 0. */
static inline uint32_t excess32(uint32_t a, uint32_t b)
{
	return a > b ? a - b : 0;
}

static inline uint64_t min64(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t max64(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* The pages that `bytes` cover. */
static inline uint64_t pages_in(uint64_t bytes)
{
	return (bytes >> EBB_PAGE_SHIFT) + (bytes % EBB_PAGE_SIZE != 0);
}

__attribute__((noreturn, cold)) void ebb_broken(struct ebb *mm, const char *file, unsigned line,
                                                const char *condition);

/* An invariant. No input, full disk or failed device may be able to break it. */
#define require(mm, condition)                                                                     \
	(__builtin_expect(!!(condition), 1) ? (void)0                                              \
	                                    : ebb_broken(mm, __FILE__, __LINE__, #condition))

#ifdef EBB_DEBUG
#define DEBUGGING true
#else
#define DEBUGGING false
#endif

#endif
