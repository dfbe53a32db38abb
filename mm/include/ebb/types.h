/* Units, error numbers and handles that all of libebb's headers share. */
#ifndef EBB_TYPES_H
#define EBB_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * The version of these headers. A port keeps building and running while the major number stays.
 * Test for an addition with `#if EBB_VERSION >= EBB_VERSION_OF(2, 1, 0)`.
 */
#define EBB_VERSION_MAJOR  2
#define EBB_VERSION_MINOR  0
#define EBB_VERSION_PATCH  0
#define EBB_VERSION_STRING "2.0.0"

#define EBB_VERSION_OF(major, minor, patch) (10000 * (major) + 100 * (minor) + (patch))

#define EBB_VERSION EBB_VERSION_OF(EBB_VERSION_MAJOR, EBB_VERSION_MINOR, EBB_VERSION_PATCH)

#define EBB_PAGE_SHIFT 12
#define EBB_PAGE_SIZE  ((size_t)1 << EBB_PAGE_SHIFT)

#define EBB_MAX_CPUS    16
#define EBB_MAX_DOMAINS 8
#define EBB_MAX_RANGES  32
#define EBB_MAX_CLUSTER 64 /* pages in one read or write */

#define EBB_FOREVER UINT64_MAX /* a time-out that never ends */

#define EBB_CHECKED __attribute__((warn_unused_result))

/*
 * These enclose each header's declarations, for C++. Some functions are named like the struct that
 * they fill, which g++ would call shadowing.
 */
/* clang-format off */
#ifdef __cplusplus
#define EBB_BEGIN_DECLS                                                                            \
	_Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wshadow\"") extern "C" {
#define EBB_END_DECLS } _Pragma("GCC diagnostic pop")
#else
#define EBB_BEGIN_DECLS
#define EBB_END_DECLS
#endif
/* clang-format on */

/* Functions return these negated. The values are Linux's. */
enum ebb_errno {
	EBB_EPERM = 1,
	EBB_ENOENT = 2,
	EBB_EINTR = 4,
	EBB_EIO = 5,
	EBB_ENXIO = 6,
	EBB_EAGAIN = 11,
	EBB_ENOMEM = 12,
	EBB_EACCES = 13,
	EBB_EFAULT = 14,
	EBB_EBUSY = 16,
	EBB_EEXIST = 17,
	EBB_EINVAL = 22,
	EBB_EFBIG = 27,
	EBB_ENOSPC = 28,
	EBB_EBADMSG = 74,
	EBB_EOPNOTSUPP = 95,
};

/* What a mapping allows, or what an access needs. The values are those of PROT_READ and kin. */
enum ebb_access {
	EBB_READ = 1,
	EBB_WRITE = 2,
	EBB_EXEC = 4,
};

typedef uint64_t ebb_paddr_t;
typedef uintptr_t ebb_vaddr_t;

/* One page of RAM, as a device and as the CPU address it. */
struct ebb_frame {
	ebb_paddr_t paddr;
	void *data;
};

struct ebb;        /* an instance of the memory manager */
struct ebb_space;  /* an address space */
struct ebb_object; /* a file, or a piece of anonymous memory */

#endif
