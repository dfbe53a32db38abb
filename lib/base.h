/* Types and small macros that every part of the kernel uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint64_t paddr_t; /* a physical address */
typedef uint64_t uaddr_t; /* an address in a program: never dereferenced, see usercopy.h */

#define KIB 1024UL
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

#define PAGE_SHIFT 12
#define PAGE_SIZE  (1UL << PAGE_SHIFT)

#define BIT(number)       (1UL << (number))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* These evaluate their arguments more than once. Alignments are powers of two. */
#define MIN(a, b)                    ((a) < (b) ? (a) : (b))
#define MAX(a, b)                    ((a) > (b) ? (a) : (b))
#define ALIGN_DOWN(value, alignment) ((value) & ~((__typeof__(value))(alignment)-1))
#define ALIGN_UP(value, alignment)   ALIGN_DOWN((value) + (alignment)-1, alignment)
#define DIV_ROUND_UP(value, divisor) (((value) + (divisor)-1) / (divisor))

/* The structure of `type` whose `member` lies at `pointer`. */
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define MUST_CHECK                 __attribute__((warn_unused_result))
#define NORETURN                   __attribute__((noreturn))
#define ALIGNED(bytes)             __attribute__((aligned(bytes)))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
