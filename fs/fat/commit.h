/*
 * The order in which changes reach the disk. FAT has no journal, so the only defence against a
 * power cut is that nothing on the disk ever points at something that is not there yet. A commit
 * writes all changes in three steps, and flushes the device's cache after each:
 *
 *	1. the table, with its joints hidden     (file data has been written before)
 *	2. the joints
 *	3. the directories
 *
 * A joint is a new link that leads from a chain which a directory lists into another sector of the
 * table. Were it to arrive first, the chain would run into a free cluster. Hidden, it reads as the
 * chain's end.
 *
 * A step that fails ends the commit, since the next would point at what is missing.
 *
 * Taking things away needs the opposite order: see doomed.h. A cut can leave clusters that no file
 * uses, but no file with a cluster that is free, or with bytes that were never written. The next
 * mount frees them: see recovery.h.
 */
#pragma once

#include "fs/fat/volume.h"

/* Makes every change so far durable. Without changes it makes no request. */
int fat_commit(struct fat_volume *volume);

/*
 * Does that if changes take more than `percent` of their room. Those who make many call this, so
 * that nobody else has to write them out. A failure is left for the next commit to report.
 */
void fat_commit_if_over(struct fat_volume *volume, unsigned percent);

/* Returns once no commit has anything left to write. */
void fat_await_commit(struct fat_volume *volume);

/* Links the last cluster of a listed chain to one that has just been allocated. */
int fat_link_in_order(struct fat_volume *volume, uint32_t last, uint32_t next);

/* Likewise, but the link also waits for what has been written to the cluster. */
int fat_link_as_joint(struct fat_volume *volume, uint32_t last, uint32_t next);

/*
 * Hides the joints in the staging area, which holds `count` sectors from `first` on. Returns a bit
 * for each sector that must therefore be written again.
 */
uint64_t fat_hide_joints(struct fat_volume *volume, uint64_t first, unsigned count);
