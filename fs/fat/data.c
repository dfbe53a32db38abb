#include "fs/fat/data.h"

#include "hal/aarch64/address.h"
#include "lib/string.h"

/* A part of a file and the memory that goes with it. */
struct transfer {
	enum block_operation operation;
	uint64_t start, end;            /* in the file; `start` is a multiple of the sector size */
	const struct ebb_frame *frames; /* the first belongs at `start`; NULL to write zeros */
};

static ALIGNED(PAGE_SIZE) uint8_t zeros[PAGE_SIZE];

/* Makes one request for `size` bytes at `address`, which lie `done` bytes into the transfer. */
static int request(struct fat_volume *volume, const struct transfer *transfer, uint64_t done,
                   uint64_t address, size_t size)
{
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	unsigned count = 0;

	while (size > 0) {
		size_t offset = done % PAGE_SIZE;
		size_t bytes = MIN(size, PAGE_SIZE - offset);
		paddr_t page = transfer->frames ? transfer->frames[done / PAGE_SIZE].paddr
		                                : virt_to_phys(zeros);

		segments[count++] = (struct block_segment){page + offset, bytes};
		done += bytes;
		size -= bytes;
	}
	if (transfer->operation == BLOCK_WRITE)
		volume->needs_flush = true;
	return block_transfer(volume->device, transfer->operation, address / BLOCK_SECTOR_SIZE,
	                      segments, count);
}

static int move(struct fat_volume *volume, const struct fat_node *node, struct transfer transfer)
{
	uint64_t total = ALIGN_UP(transfer.end, BLOCK_SECTOR_SIZE) - transfer.start;

	for (uint64_t done = 0; done < total;) {
		size_t size = MIN(total - done, BLOCK_MAX_SEGMENTS * PAGE_SIZE - done % PAGE_SIZE);
		uint64_t address;
		int error = fat_chain_locate(volume, &node->chain, transfer.start + done, &address,
		                             &size);

		if (!error)
			error = request(volume, &transfer, done, address, size);
		if (error)
			return error;
		done += size;
	}
	return 0;
}

/* Clears the rest of the sector in which the written part of the file ends. */
static int clear_sector_tail(struct fat_volume *volume, const struct fat_node *node)
{
	size_t kept = node->written % BLOCK_SECTOR_SIZE;
	size_t size = 1;
	uint64_t address;

	if (kept == 0)
		return 0;
	int error = fat_chain_locate(volume, &node->chain, node->written, &address, &size);
	if (!error)
		error = block_read(volume->device, address / BLOCK_SECTOR_SIZE, volume->scratch, 1);
	if (error)
		return error;
	memset(volume->scratch + kept, 0, BLOCK_SECTOR_SIZE - kept);
	volume->needs_flush = true;
	return block_write(volume->device, address / BLOCK_SECTOR_SIZE, volume->scratch, 1);
}

/* Makes sure that the file has been written as far as `end`. */
static int fill_to(struct fat_volume *volume, struct fat_node *node, uint32_t end)
{
	uint64_t start = ALIGN_UP((uint64_t)node->written, BLOCK_SECTOR_SIZE);

	if (node->written >= end)
		return 0;
	int error = clear_sector_tail(volume, node);
	if (!error)
		error = move(volume, node, (struct transfer){BLOCK_WRITE, start, end, NULL});
	if (!error)
		node->written = end;
	return error;
}

int fat_read_pages(struct fat_volume *volume, struct fat_node *node, uint32_t index,
                   const struct ebb_frame *frames, unsigned count)
{
	uint64_t start = index * PAGE_SIZE;
	size_t wanted = count * PAGE_SIZE;
	size_t stored = start < node->written ? MIN(wanted, node->written - start) : 0;
	int error = fat_node_check(volume, node);

	if (!error)
		error = move(volume, node,
		             (struct transfer){BLOCK_READ, start, start + stored, frames});
	for (size_t at = stored; at < wanted; at = ALIGN_UP(at + 1, PAGE_SIZE)) {
		uint8_t *page = frames[at / PAGE_SIZE].data;

		memset(page + at % PAGE_SIZE, 0, PAGE_SIZE - at % PAGE_SIZE);
	}
	return error;
}

int fat_write_pages(struct fat_volume *volume, struct fat_node *node, uint32_t index,
                    const struct ebb_frame *frames, unsigned count)
{
	uint64_t start = index * PAGE_SIZE;
	uint64_t end = MIN(start + count * PAGE_SIZE, node->size);

	if (start >= end)
		return 0;
	int error = fat_node_check(volume, node);
	if (!error)
		error = fill_to(volume, node, start);
	if (!error)
		error = move(volume, node, (struct transfer){BLOCK_WRITE, start, end, frames});
	if (!error)
		node->written = MAX(node->written, end);
	return error;
}

int fat_fill_holes(struct fat_volume *volume, struct fat_node *node, uint32_t most)
{
	return fill_to(volume, node, MIN((uint64_t)node->written + most, node->size));
}
