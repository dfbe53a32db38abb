/*
 * Questions to the flattened device tree. Nodes are libfdt's offsets, negative for none. This
 * module needs only libfdt, so it also runs on the host.
 *
 * Debian's libfdt uses SIMD registers: call it, and these, only while the kernel starts, from the
 * thread that runs the init functions.
 */
#pragma once

#include "lib/base.h"

/* Checks a tree and makes it the one that is asked. Returns 0 or -EINVAL. */
MUST_CHECK int devicetree_init(const void *tree);

/* The tree, for calls to libfdt. */
const void *devicetree(void);

/* The next node after `after` (-1 to begin) with this compatible string, enabled or not. */
int devicetree_find(int after, const char *compatible);
int devicetree_find_path(const char *path);

bool devicetree_is_compatible(int node, const char *compatible);
bool devicetree_is_enabled(int node);
bool devicetree_has(int node, const char *property);

/* A string property, or NULL. */
const char *devicetree_string(int node, const char *property);

/* A property of one or two cells, or `fallback`. */
uint64_t devicetree_number(int node, const char *property, uint64_t fallback);

/* A property's big-endian cells and their number, or NULL and 0. */
const uint32_t *devicetree_cells(int node, const char *property, unsigned *count);

/* The value of `count` big-endian cells; of more than two, the last two. */
uint64_t devicetree_read_cells(const uint32_t *cells, unsigned count);

/* Entry `index` of "reg", translated by every "ranges" above it. Returns 0 or -ENOENT. */
MUST_CHECK int devicetree_reg(int node, unsigned index, paddr_t *address, uint64_t *size);
