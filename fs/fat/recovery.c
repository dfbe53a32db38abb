#include "fs/fat/recovery.h"

#include "fs/fat/cluster_set.h"
#include "fs/fat/commit.h"
#include "fs/fat/dirty_flag.h"
#include "fs/fat/link.h"
#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"

#define SHARED "files share a cluster"

/* So much of each table is read in turn: enough for read-ahead, and little enough to stay cached.
 */
#define STRETCH_SECTORS 256

/* A directory on the way from the root to where the survey is. */
struct level {
	struct level *above;
	struct fat_node directory;
	uint32_t position;
};

struct twin {
	struct fat_node directory, node;
	struct fat_short_slot slot;
};

struct survey {
	struct fat_volume *volume;
	bool mends;      /* or else it only counts */
	unsigned faults; /* in directories, and at the ends of chains */
	struct cluster_set used;
	struct level *level;

	/* Renames take turns, so only one chain can have two names. */
	uint32_t twins_cluster;
	unsigned twin_count;
	struct twin twins[2];
	bool found_twins;
};

/* Counts a fault. Returns whether it is to be mended now. */
static bool note_fault(struct survey *survey)
{
	survey->faults++;
	return survey->mends;
}

/* Notes the first `length` clusters of a chain as used, and ends it there. */
static int claim_chain(struct survey *survey, uint32_t cluster, uint32_t length)
{
	struct fat_volume *volume = survey->volume;

	for (;;) {
		if (!fat_is_cluster(volume, cluster))
			return fat_damaged(volume, "a file is longer than its cluster chain");
		if (cluster_set_has(&survey->used, cluster))
			return fat_damaged(volume, SHARED ", or a chain loops");

		int error = cluster_set_add(&survey->used, cluster);

		if (!error && --length == 0)
			break;
		error = error ?: fat_table_next(volume, cluster, &cluster);
		if (error)
			return error;
	}

	/* Where the last entry leads does not matter, so one of FAT12 may even be torn. */
	uint32_t next;
	int error = fat_table_read(volume, cluster, &next);

	if (error || next == FAT_CHAIN_END)
		return error;
	if (next == FAT_FREE)
		return fat_damaged(volume, "a file uses a cluster that is marked free");
	return note_fault(survey) ? fat_table_link(volume, cluster, FAT_CHAIN_END) : 0;
}

static int survey_file(struct survey *survey, struct fat_node *file)
{
	if (file->size > 0)
		return claim_chain(survey, file->chain.first,
		                   fat_listed_clusters(survey->volume, file));
	if (!fat_is_cluster(survey->volume, file->chain.first))
		return 0;
	if (!note_fault(survey))
		return cluster_set_add(&survey->used, file->chain.first); /* it may have a twin */
	file->chain.is_listed = false;
	return fat_node_store(survey->volume, file);
}

/* The dots also prove that a chain is a directory's, before anything in it is taken for a fault. */
static int check_dots(struct survey *survey, struct fat_node *directory,
                      const struct fat_node *parent)
{
	struct fat_volume *volume = survey->volume;
	struct fat_short_slot dots[2], right[2];
	int error = fat_metadata_read(volume, fat_cluster_address(volume, directory->chain.first),
	                              dots, sizeof(dots));
	bool are_right = true;

	if (error)
		return error;
	fat_make_dots(volume, directory, parent, right);
	for (unsigned i = 0; i < ARRAY_SIZE(dots); i++) {
		if (memcmp(dots[i].name, right[i].name, FAT_SHORT_NAME_BYTES) != 0)
			return fat_damaged(volume, "a directory lacks \".\" or \"..\"");
		are_right &=
			fat_slot_cluster(volume, &dots[i]) == fat_slot_cluster(volume, &right[i]);
	}
	if (are_right || !note_fault(survey))
		return 0;
	return fat_slot_write(volume, directory, 0, right, sizeof(right));
}

static int enter(struct survey *survey, struct fat_node *directory)
{
	struct level *above = survey->level;
	int error = fat_node_check(survey->volume, directory);

	if (error)
		return error;
	if (above && directory->chain.first == 0)
		return fat_damaged(survey->volume, "a directory starts at an impossible cluster");
	if ((uint64_t)directory->chain.length * survey->volume->cluster_bytes >
	    FAT_MAX_SLOTS * sizeof(union fat_slot))
		return fat_damaged(survey->volume, "a directory is too long");
	if (directory->chain.first)
		error = claim_chain(survey, directory->chain.first, directory->chain.length);
	if (!error && above)
		error = check_dots(survey, directory, &above->directory);
	if (error)
		return error;

	struct level *level = kmalloc(sizeof(*level));
	if (!level)
		return -ENOMEM;
	*level = (struct level){above, *directory, 0};
	survey->level = level;
	return 0;
}

static void leave(struct survey *survey)
{
	struct level *level = survey->level;

	survey->level = level->above;
	kfree(level);
}

static int note_twin(struct survey *survey, const struct fat_entry *entry)
{
	uint32_t first = entry->node.chain.first;
	struct twin twin = {survey->level->directory, entry->node, entry->slot};

	for (const struct level *level = survey->level; level; level = level->above)
		if (level->directory.chain.first == first)
			return fat_damaged(survey->volume, "a directory lies inside itself");
	if (survey->twin_count == ARRAY_SIZE(survey->twins) ||
	    (survey->twins_cluster && survey->twins_cluster != first))
		return fat_damaged(survey->volume, SHARED);
	survey->twins_cluster = first;
	survey->twins[survey->twin_count++] = twin;
	return 0;
}

static int survey_entry(struct survey *survey, struct fat_entry *entry)
{
	struct fat_node *node = &entry->node;
	uint32_t first = node->chain.first;

	if (fat_is_cluster(survey->volume, first)) {
		bool is_used = cluster_set_has(&survey->used, first);
		int error =
			is_used || first == survey->twins_cluster ? note_twin(survey, entry) : 0;

		if (error || is_used)
			return error;
	}
	return fat_is_directory(node) ? enter(survey, node) : survey_file(survey, node);
}

/* The slots from `index` up to `end` belong to no file, and must not end the directory. */
static int survey_gap(struct survey *survey, struct fat_node *directory, uint32_t index,
                      uint32_t end)
{
	static const union fat_slot deleted = {.file.name = {FAT_MARK_DELETED}};
	int error = 0;

	for (; !error && index < end; index++) {
		union fat_slot slot;
		uint64_t address;
		int found = fat_slot_read(survey->volume, directory, index, &slot, &address);

		if (found <= 0)
			return found;
		if ((slot.mark == FAT_MARK_END || fat_slot_is_piece(&slot)) && note_fault(survey))
			error = fat_slot_write(survey->volume, directory, index, &deleted,
			                       sizeof(deleted));
	}
	return error;
}

/* Moves on from a directory's end to a slot that has been used, if any. Returns 1 if so. */
static int pass_false_end(struct fat_volume *volume, struct level *level)
{
	for (uint32_t index = level->position;; index++) {
		union fat_slot slot;
		uint64_t address;
		int found = fat_slot_read(volume, &level->directory, index, &slot, &address);

		if (found <= 0)
			return found;
		if (slot.mark != FAT_MARK_END) {
			level->position = index;
			return 1;
		}
	}
}

static int survey_next(struct survey *survey)
{
	struct level *level = survey->level;
	uint32_t start = level->position;
	struct fat_entry entry;
	int found = fat_directory_next(survey->volume, &level->directory, &level->position, &entry);

	if (found > 0)
		return survey_gap(survey, &level->directory, start,
		                  entry.node.slot - entry.node.pieces)
		               ?: survey_entry(survey, &entry);
	found = found ?: pass_false_end(survey->volume, level);

	int error =
		found < 0 ? found : survey_gap(survey, &level->directory, start, level->position);
	if (found == 0)
		leave(survey);
	return error;
}

static int survey_tree(struct survey *survey)
{
	struct fat_node root;

	fat_root(survey->volume, &root);
	cluster_set_clear(&survey->used);
	survey->faults = survey->twin_count = 0;

	int error = enter(survey, &root);

	while (!error && survey->level)
		error = survey_next(survey);
	while (survey->level)
		leave(survey);
	return error;
}

/* Slots that differ in more than a rename changes have another cause, or were changed since. */
static bool was_renamed_to(const struct twin *old, const struct twin *new)
{
	return fat_was_renamed_to(&old->slot, &new->slot) && old->node.size == new->node.size &&
	       old->node.modified == new->node.modified &&fat_is_directory(&old->node) ==
	               fat_is_directory(&new->node);
}

/* Finishes a rename. The survey that met the second name had passed the first, so it goes again. */
static int remove_older_twin(struct survey *survey)
{
	struct twin *twins = survey->twins;
	int error = survey_tree(survey);

	if (error)
		return error;

	bool first_is_older = was_renamed_to(&twins[0], &twins[1]);
	struct twin *older = &twins[first_is_older ? 0 : 1];

	if (survey->twin_count != 2 || !(first_is_older || was_renamed_to(&twins[1], &twins[0])))
		return fat_damaged(survey->volume, SHARED);
	survey->twins_cluster = 0;
	survey->found_twins = true;

	/* Until it has gone, the other must stay as it is. */
	return fat_unlink(survey->volume, &older->directory, &older->node)
	               ?: fat_commit(survey->volume);
}

/* Has the sectors from `first` up to `end` of the table written again, where a copy differs. */
static int match_copy(struct fat_volume *volume, unsigned copy, uint32_t first, uint32_t end)
{
	uint64_t distance = (uint64_t)copy * volume->table_sectors * BLOCK_SECTOR_SIZE;
	int error = 0;

	for (uint32_t sector = first; !error && sector < end; sector++) {
		uint64_t address = (volume->table_sector + sector) * BLOCK_SECTOR_SIZE;
		uint8_t ours[BLOCK_SECTOR_SIZE], theirs[BLOCK_SECTOR_SIZE];

		error = fat_metadata_read(volume, address + distance, theirs, sizeof(theirs))
		                ?: fat_metadata_read(volume, address, ours, sizeof(ours));
		if (!error && memcmp(ours, theirs, sizeof(ours)) != 0)
			error = fat_metadata_write(volume, address, ours, sizeof(ours));
	}
	return error;
}

/* Frees the clusters that the survey has not met, counts the free ones and matches the copies. */
static int sweep_table(struct survey *survey, uint32_t *freed)
{
	struct fat_volume *volume = survey->volume;
	uint32_t cluster = FAT_FIRST_CLUSTER;
	int error = 0;

	for (uint32_t first = 0, end; !error && first < volume->table_sectors; first = end) {
		end = MIN(first + STRETCH_SECTORS, volume->table_sectors);

		uint64_t end_cluster = (uint64_t)end * BLOCK_SECTOR_SIZE * 8 / volume->bits;

		for (; !error && cluster < end_cluster && fat_is_cluster(volume, cluster);
		     cluster++) {
			int is_taken = fat_table_is_taken(volume, cluster);

			error = MIN(is_taken, 0);
			if (is_taken > 0 && !cluster_set_has(&survey->used, cluster)) {
				error = fat_table_free(volume, cluster);
				fat_table_note_progress(volume, ++*freed);
			}
		}
		for (unsigned copy = 1; !error && copy < volume->table_copies; copy++)
			error = match_copy(volume, copy, first, end);
	}
	return error;
}

static int mend(struct survey *survey, uint32_t *freed)
{
	int error = survey_tree(survey);

	if (!error && survey->twin_count)
		error = remove_older_twin(survey);
	survey->mends = true;
	if (!error && (survey->faults || survey->found_twins))
		error = survey_tree(survey);

	/* As ever, the disk must have let go of clusters before they are free. */
	return error ?: fat_commit(survey->volume) ?: sweep_table(survey, freed);
}

void fat_recover(struct fat_volume *volume)
{
	struct survey survey = {.volume = volume};
	uint32_t freed = 0;
	int error = mend(&survey, &freed) ?: fat_table_mark_clean(volume);

	cluster_set_clear(&survey.used);
	if (!error) {
		volume->needs_recovery = false;
		volume->unlisted_clusters = 0;
		volume->summary_stale = true;
		error = fat_sync(volume);
	}
	if (error)
		fat_damaged(volume, error == -ENOMEM
		                            ? "there is too little memory to check it"
		                            : "the disk failed while it was being checked");
	else
		log_message("%s: checked after an unclean shutdown: %s%lu KiB freed",
		            volume->device->name, survey.found_twins ? "a rename finished, " : "",
		            (uint64_t)freed * volume->cluster_bytes / KIB);
}
