/*
 * Sizes and percentages as people spell them. This file needs nothing else from the tree, so that
 * programs and host tools can share it with the kernel.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Reads all of `text` as a count of units of `unit_bytes` each. A bare number is that count. With
 * a suffix it is a size, which is rounded up to whole units. The suffixes are B, K, M, G and T, in
 * either case and always in powers of 1024: 4M, 4MiB, 4mb, "4 MB" and 4096K are one size, and 1.5G
 * is allowed. Returns false for anything else, and for 2^64 bytes or more.
 */
__attribute__((warn_unused_result)) bool size_parse(const char *text, uint64_t unit_bytes,
                                                    uint64_t *count);

/* Reads all of `text` as a whole number from 0 to 100, which may end in "%". */
__attribute__((warn_unused_result)) bool percent_parse(const char *text, uint64_t *percent);
