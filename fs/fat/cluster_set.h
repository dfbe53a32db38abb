/*
 * A set of cluster numbers: a bitmap whose pages are allocated as they are needed. All zeros is an
 * empty one.
 */
#pragma once

#include "lib/base.h"

#define CLUSTER_SET_TABLES 16 /* pages of pointers to pages, for numbers of 28 bits */

struct cluster_set {
	uint8_t **tables[CLUSTER_SET_TABLES];
};

bool cluster_set_has(const struct cluster_set *set, uint32_t cluster);

/* Returns 0 or -ENOMEM. */
int cluster_set_add(struct cluster_set *set, uint32_t cluster);

/* Empties it, and frees its memory. */
void cluster_set_clear(struct cluster_set *set);
