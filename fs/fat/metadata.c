/*
 * The cache reads blocks of eight sectors, since a card takes no longer over those than over one.
 * It writes only the sectors that have changed, since the rest of a block may be some file's data.
 * They go to the device from a copy, so that nobody has to wait before changing them again.
 */
#include "fs/fat/metadata.h"

#include "fs/fat/commit.h"
#include "fs/fat/dirty_flag.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"

#define READ_AHEAD_BLOCKS 8
#define NO_SECTOR         UINT64_MAX

static uint8_t *data_of(struct fat_volume *volume, const struct fat_block *block)
{
	return volume->block_data[block - volume->blocks];
}

/* The block with that number, which may still be on its way in, or NULL. */
static struct fat_block *find_block(struct fat_volume *volume, uint64_t number)
{
	uint8_t *hint = &volume->block_hints[number % ARRAY_SIZE(volume->block_hints)];

	for (unsigned tried = 0; tried < FAT_CACHED_BLOCKS; tried++) {
		unsigned index = (*hint + tried) % FAT_CACHED_BLOCKS;
		struct fat_block *block = &volume->blocks[index];

		if (block->number == number && block->state != FAT_BLOCK_EMPTY) {
			*hint = index;
			return block;
		}
	}
	return NULL;
}

static struct fat_block *block_of(struct fat_volume *volume, uint64_t sector)
{
	return find_block(volume, sector / FAT_BLOCK_SECTORS);
}

static uint8_t sector_bit(uint64_t sector)
{
	return BIT(sector % FAT_BLOCK_SECTORS);
}

/* The first changed sector of a part from `from` on, or NO_SECTOR. */
static uint64_t next_changed(const struct fat_volume *volume, enum fat_part part, uint64_t from)
{
	uint64_t first = NO_SECTOR;

	for (const struct fat_block *block = volume->blocks;
	     block < volume->blocks + FAT_CACHED_BLOCKS; block++) {
		for (unsigned i = 0; block->changed >> i; i++) {
			uint64_t sector = block->number * FAT_BLOCK_SECTORS + i;

			if ((block->changed & sector_bit(sector)) && sector >= from &&
			    fat_in_table(volume, sector) == (part == FAT_PART_TABLE))
				first = MIN(first, sector);
		}
	}
	return first;
}

/* Copies up to `most` changed sectors in a row to the staging area. Returns how many. */
static unsigned stage(struct fat_volume *volume, uint64_t first, unsigned most)
{
	uint64_t sector = first;

	for (; sector < first + most && fat_in_table(volume, sector) == fat_in_table(volume, first);
	     sector++) {
		struct fat_block *block = block_of(volume, sector);

		if (!block || !(block->changed & sector_bit(sector)))
			break;
		memcpy(volume->staging[sector - first],
		       data_of(volume, block) + sector % FAT_BLOCK_SECTORS * BLOCK_SECTOR_SIZE,
		       BLOCK_SECTOR_SIZE);
		block->changed &= ~sector_bit(sector);
		block->state = FAT_BLOCK_WRITING;
	}
	return sector - first;
}

static int write_staged(struct fat_volume *volume, uint64_t first, unsigned count)
{
	uint64_t unfinished = fat_hide_joints(volume, first, count);

	fat_keep_dirty(volume, first);

	int error = fat_write_staging(volume, first, count);

	for (uint64_t sector = first; sector < first + count; sector++) {
		struct fat_block *block = block_of(volume, sector);

		block->state = FAT_BLOCK_READY;
		if (error || (unfinished >> (sector - first) & 1))
			block->changed |= sector_bit(sector);
	}
	condition_signal(&volume->transferred);
	return error;
}

int fat_metadata_clean(struct fat_volume *volume, enum fat_part part)
{
	unsigned most = FAT_STAGED_SECTORS;
	uint64_t sector = 0;
	int error = 0;

	/* One bad sector must not keep the others from the disk. A silent disk would take hours. */
	while (error != -ETIMEDOUT && (sector = next_changed(volume, part, sector)) != NO_SECTOR) {
		int result = fat_mark_dirty(volume);
		if (result)
			return result;

		unsigned count = stage(volume, sector, most);

		result = write_staged(volume, sector, count);
		if (result == -EIO && count > 1) {
			most = 1;
		} else {
			error = result ?: error;
			sector += count;
		}
	}
	return error;
}

unsigned fat_metadata_changed_blocks(const struct fat_volume *volume)
{
	unsigned changed = 0;

	for (unsigned index = 0; index < FAT_CACHED_BLOCKS; index++)
		changed += volume->blocks[index].changed != 0;
	return changed;
}

static bool is_in_transit(const struct fat_block *block)
{
	return block->state == FAT_BLOCK_READING || block->state == FAT_BLOCK_WRITING;
}

/*
 * Of the blocks that the disk has a true copy of, the one idle for longest. NULL unless there are
 * two, or the halves of a span would push each other out for ever.
 */
static struct fat_block *choose_victim(struct fat_volume *volume)
{
	struct fat_block *oldest = NULL;
	unsigned candidates = 0;

	for (struct fat_block *block = volume->blocks; block < volume->blocks + FAT_CACHED_BLOCKS;
	     block++) {
		if (block->changed || is_in_transit(block))
			continue;
		if (candidates++ == 0 || block->last_use < oldest->last_use)
			oldest = block;
	}
	return candidates >= 2 ? oldest : NULL;
}

/* For when there is no victim. A worn card may refuse every write, and leave it so. */
static int make_room(struct fat_volume *volume)
{
	for (unsigned index = 0; index < FAT_CACHED_BLOCKS; index++) {
		if (is_in_transit(&volume->blocks[index])) {
			fat_await_transfer(volume);
			return 0;
		}
	}

	int error = fat_commit(volume);
	return choose_victim(volume) ? 0 : error;
}

/* Reads up to `most` blocks that are not cached, from `first` on. There is a victim for the first.
 */
static int read_blocks(struct fat_volume *volume, uint64_t first, unsigned most)
{
	struct fat_block *blocks[READ_AHEAD_BLOCKS];
	struct block_segment segments[READ_AHEAD_BLOCKS];
	uint64_t sector = first * FAT_BLOCK_SECTORS;
	struct block_request request = {
		.operation = BLOCK_READ, .urgent = true, .sector = sector, .segments = segments};
	unsigned count = 0;

	for (; count < most && sector < volume->device->sectors && !block_of(volume, sector) &&
	       (blocks[count] = choose_victim(volume));
	     count++, sector += FAT_BLOCK_SECTORS) {
		*blocks[count] =
			(struct fat_block){first + count, ++volume->uses, FAT_BLOCK_READING, 0};
		segments[count] = (struct block_segment){
			virt_to_phys(data_of(volume, blocks[count])),
			MIN(FAT_BLOCK_SECTORS, volume->device->sectors - sector) *
				BLOCK_SECTOR_SIZE};
	}
	request.segment_count = count;

	int error = fat_transfer(volume, &request);

	volume->next_block = error ? 0 : first + count;
	while (count--)
		blocks[count]->state = error ? FAT_BLOCK_EMPTY : FAT_BLOCK_READY;
	condition_signal(&volume->transferred);
	return error;
}

/* Takes one step towards having a block that is not ready. */
static int fetch(struct fat_volume *volume, uint64_t number)
{
	if (find_block(volume, number)) {
		fat_await_transfer(volume);
		return 0;
	}
	if (!choose_victim(volume))
		return make_room(volume);
	if (number == 0 || number != volume->next_block)
		return read_blocks(volume, number, 1);

	/* If this fails, the fault may lie further on, and the next step reads just the one. */
	int error = read_blocks(volume, number, READ_AHEAD_BLOCKS);
	return error == -EIO ? 0 : error;
}

static struct fat_block *ready_block(struct fat_volume *volume, uint64_t number)
{
	struct fat_block *block = find_block(volume, number);

	if (!block || block->state == FAT_BLOCK_READING)
		return NULL;
	block->last_use = ++volume->uses;
	return block;
}

/* Some bytes of metadata. Only an entry of a FAT12 table can have a part in a second block. */
struct span {
	struct fat_block *head, *tail;
	size_t offset, head_bytes;
};

static int find_span(struct fat_volume *volume, uint64_t address, size_t size, struct span *span)
{
	uint64_t first = address / FAT_BLOCK_BYTES;

	span->offset = address % FAT_BLOCK_BYTES;
	span->head_bytes = MIN(size, FAT_BLOCK_BYTES - span->offset);
	for (;;) {
		span->head = ready_block(volume, first);
		span->tail = size > span->head_bytes ? ready_block(volume, first + 1) : span->head;
		if (span->head && span->tail)
			return 0;

		int error = fetch(volume, span->head ? first + 1 : first);
		if (error)
			return error;
	}
}

int fat_metadata_read(struct fat_volume *volume, uint64_t address, void *data, size_t size)
{
	struct span span;
	int error = find_span(volume, address, size, &span);

	if (error)
		return error;
	memcpy(data, data_of(volume, span.head) + span.offset, span.head_bytes);
	if (size > span.head_bytes)
		memcpy((char *)data + span.head_bytes, data_of(volume, span.tail),
		       size - span.head_bytes);
	return 0;
}

int fat_metadata_write(struct fat_volume *volume, uint64_t address, const void *data, size_t size)
{
	struct span span;
	int error = find_span(volume, address, size, &span);

	if (error)
		return error;
	memcpy(data_of(volume, span.head) + span.offset, data, span.head_bytes);
	if (size > span.head_bytes)
		memcpy(data_of(volume, span.tail), (const char *)data + span.head_bytes,
		       size - span.head_bytes);
	span.head->changed |= sector_bit(address / BLOCK_SECTOR_SIZE);
	span.tail->changed |= sector_bit((address + size - 1) / BLOCK_SECTOR_SIZE);
	return 0;
}

void fat_metadata_forget(struct fat_volume *volume, uint32_t cluster)
{
	uint64_t first = fat_cluster_address(volume, cluster) / BLOCK_SECTOR_SIZE;

	/* A commit that has missed the directory's removal still needs its changes. */
	fat_await_commit(volume);
	for (uint64_t sector = first; sector < first + volume->cluster_bytes / BLOCK_SECTOR_SIZE;
	     sector++) {
		struct fat_block *block = block_of(volume, sector);

		if (block)
			block->changed &= ~sector_bit(sector);
	}
}
