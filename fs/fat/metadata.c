/*
 * Only the sectors that have changed are written, since the rest of a block may be some file's
 * data. They go to the device from a copy, so that nobody has to wait before changing them again.
 */
#include "fs/fat/metadata.h"

#include "fs/fat/commit.h"
#include "fs/fat/dirty_flag.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"

/* The latest blocks stay held though they have no changes. A span needs two. */
#define IDLE_BLOCKS 4

#define NO_SECTOR UINT64_MAX

#define for_each_held(block, volume) list_for_each(block, &(volume)->held, struct fat_block, link)

int fat_metadata_open(struct fat_volume *volume)
{
	list_init(&volume->held);
	list_init(&volume->spare);
	for (unsigned i = 0; i < FAT_HELD_BLOCKS; i++)
		list_append(&volume->spare, &volume->blocks[i].link);
	return device_cache_open(&volume->cache, volume->device);
}

static void let_go(struct fat_volume *volume, struct fat_block *block)
{
	size_t place = ((uintptr_t)block->data - (uintptr_t)volume->reserve) / PAGE_SIZE;

	if (place < FAT_RESERVED_BLOCKS) {
		/* Read-ahead may have cached the block as it was before its changes. */
		ebb_file_invalidate(volume->cache.pages, block->number, 1);
		volume->reserve_taken &= ~BIT(place);
	} else if (block->data) {
		ebb_file_unpin(volume->cache.pages, block->data);
	}
	list_remove(&block->link);
	list_prepend(&volume->spare, &block->link);
}

void fat_metadata_close(struct fat_volume *volume)
{
	for_each_held(block, volume)
		let_go(volume, block);
	device_cache_close(&volume->cache);
}

static void let_idle_blocks_go(struct fat_volume *volume)
{
	unsigned idle = 0;

	for_each_held(block, volume)
		if (block->state == FAT_BLOCK_READY && !block->changed && ++idle > IDLE_BLOCKS)
			let_go(volume, block);
}

/* The block with that number, which may still be on its way in, or NULL. */
static struct fat_block *find_block(struct fat_volume *volume, uint32_t number)
{
	for_each_held(block, volume)
		if (block->number == number)
			return block;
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

/* Those of a logical block change together, and so are written together. */
static void mark_changed(const struct fat_volume *volume, struct fat_block *block, uint64_t sector)
{
	unsigned count = block_logical_sectors(volume->device);

	block->changed |= (BIT(count) - 1) * sector_bit(ALIGN_DOWN(sector, count));
}

/* The first changed sector of a part from `from` on, or NO_SECTOR. */
static uint64_t next_changed(const struct fat_volume *volume, enum fat_part part, uint64_t from)
{
	uint64_t first = NO_SECTOR;

	for_each_held(block, volume) {
		for (unsigned i = 0; block->changed >> i; i++) {
			uint64_t sector = (uint64_t)block->number * FAT_BLOCK_SECTORS + i;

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
		       block->data + sector % FAT_BLOCK_SECTORS * BLOCK_SECTOR_SIZE,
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
			mark_changed(volume, block, sector);
	}
	condition_signal(&volume->transferred);
	return error;
}

int fat_metadata_clean(struct fat_volume *volume, enum fat_part part)
{
	unsigned least = block_logical_sectors(volume->device), most = FAT_STAGED_SECTORS;
	uint64_t sector = 0;
	int error = 0;

	/* One bad sector must not keep the others from the disk. A silent disk would take hours. */
	while (error != -ETIMEDOUT && (sector = next_changed(volume, part, sector)) != NO_SECTOR) {
		int result = fat_mark_dirty(volume);
		if (result)
			return result;

		unsigned count = stage(volume, sector, most);

		result = write_staged(volume, sector, count);
		if (result == -EIO && count > least) {
			most = least;
		} else {
			error = result ?: error;
			sector += count;
		}
	}
	let_idle_blocks_go(volume);
	return error;
}

unsigned fat_metadata_changed_blocks(const struct fat_volume *volume)
{
	unsigned changed = 0;

	for_each_held(block, volume)
		changed += block->changed != 0;
	return changed;
}

/* For when no more blocks can be held. A worn card may refuse every write, and leave it so. */
static int make_room(struct fat_volume *volume)
{
	for_each_held(block, volume) {
		if (block->state != FAT_BLOCK_READY) {
			fat_await_transfer(volume);
			return 0;
		}
	}

	unsigned changed = fat_metadata_changed_blocks(volume);
	int error = fat_commit(volume);

	return fat_metadata_changed_blocks(volume) < changed ? 0 : error;
}

static int read_into_cache(struct fat_volume *volume, struct fat_block *block)
{
	bool may_allocate = fat_may_allocate(volume);
	void *data = NULL;

	mutex_unlock(&volume->lock);
	int error = ebb_file_pin(volume->cache.pages, block->number, may_allocate, &data);
	mutex_lock(&volume->lock);
	block->data = data;
	return error;
}

static int read_into_reserve(struct fat_volume *volume, struct fat_block *block)
{
	unsigned place = __builtin_ctz(~volume->reserve_taken);

	if (place == FAT_RESERVED_BLOCKS)
		return -ENOMEM;
	volume->reserve_taken |= BIT(place);
	block->data = volume->reserve[place];

	struct ebb_frame frame = {.paddr = virt_to_phys(block->data), .data = block->data};

	mutex_unlock(&volume->lock);
	int error = device_read_pages(volume->device, block->number, &frame, 1);
	mutex_lock(&volume->lock);
	return error;
}

/* Takes one step towards having a block that is not ready. */
static int fetch(struct fat_volume *volume, uint32_t number)
{
	if (find_block(volume, number)) {
		fat_await_transfer(volume);
		return 0;
	}
	let_idle_blocks_go(volume);

	struct fat_block *block = list_first(&volume->spare, struct fat_block, link);

	if (!block)
		return make_room(volume);
	list_remove(&block->link);
	*block = (struct fat_block){.number = number, .state = FAT_BLOCK_READING};
	list_prepend(&volume->held, &block->link);

	int error = read_into_cache(volume, block);

	if (error == -ENOMEM)
		error = read_into_reserve(volume, block);
	block->state = FAT_BLOCK_READY;
	if (error)
		let_go(volume, block);
	condition_signal(&volume->transferred);
	return error == -ENOMEM ? make_room(volume) : error;
}

static struct fat_block *ready_block(struct fat_volume *volume, uint32_t number)
{
	struct fat_block *block = find_block(volume, number);

	if (!block || block->state == FAT_BLOCK_READING)
		return NULL;
	if (volume->held.next != &block->link) {
		list_remove(&block->link);
		list_prepend(&volume->held, &block->link);
	}
	return block;
}

/* Some bytes of metadata. Only an entry of a FAT12 table can have a part in a second block. */
struct span {
	struct fat_block *head, *tail;
	size_t offset, head_bytes;
};

static int find_span(struct fat_volume *volume, uint64_t address, size_t size, struct span *span)
{
	uint32_t first = address / PAGE_SIZE;

	span->offset = address % PAGE_SIZE;
	span->head_bytes = MIN(size, PAGE_SIZE - span->offset);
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
	memcpy(data, span.head->data + span.offset, span.head_bytes);
	if (size > span.head_bytes)
		memcpy((char *)data + span.head_bytes, span.tail->data, size - span.head_bytes);
	return 0;
}

int fat_metadata_write(struct fat_volume *volume, uint64_t address, const void *data, size_t size)
{
	struct span span;
	int error = find_span(volume, address, size, &span);

	if (error)
		return error;
	memcpy(span.head->data + span.offset, data, span.head_bytes);
	if (size > span.head_bytes)
		memcpy(span.tail->data, (const char *)data + span.head_bytes,
		       size - span.head_bytes);
	mark_changed(volume, span.head, address / BLOCK_SECTOR_SIZE);
	mark_changed(volume, span.tail, (address + size - 1) / BLOCK_SECTOR_SIZE);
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
