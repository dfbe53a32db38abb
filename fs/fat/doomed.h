/*
 * Freeing clusters. Until the disk knows that a file has let go of a chain, a power cut would bring
 * the file back, so the chain must neither be marked free nor take other data. It is doomed, and is
 * freed after a commit. That way removing a file need not wait for the disk.
 */
#pragma once

#include "fs/fat/volume.h"

/* For a chain that no directory has ever listed. */
int fat_free_chain(struct fat_volume *volume, uint32_t first);

/* For `length` clusters to which nothing in the cache points any longer. */
int fat_doom_chain(struct fat_volume *volume, uint32_t first, uint32_t length);

/* If any chains are doomed, commits and frees them. */
int fat_free_doomed(struct fat_volume *volume);
