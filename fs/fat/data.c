#include "fs/fat/data.h"

#include "fs/fat/commit.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"

/* A hole may take minutes to fill, so the file's other writers get their turn between steps. */
#define FILL_STEP MIB

/* Write-back runs in a thread of its own, so it is the first to take on writing metadata too. */
#define CHANGED_METADATA_PERCENT 25

/* A part of a file and the memory that goes with it. */
struct transfer {
	struct fat_node *node;
	uint32_t cuts;                  /* the node's, when the bounds were worked out */
	uint64_t start, end;            /* in the file; `start` is a multiple of the write unit */
	const struct ebb_frame *frames; /* the first belongs at `start`; NULL to write zeros */
};

/* A request that grows for as long as each piece of a transfer lies where the last one ended. */
struct gathering {
	struct block_request request;
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	uint64_t end; /* its address on the volume */
};

static ALIGNED(PAGE_SIZE) uint8_t zeros[PAGE_SIZE];

static void begin(struct gathering *gathering, enum block_operation operation, bool urgent)
{
	gathering->request = (struct block_request){
		.operation = operation, .urgent = urgent, .segments = gathering->segments};
	gathering->end = 0;
}

static int send(struct fat_volume *volume, struct gathering *gathering)
{
	int error =
		gathering->request.segment_count ? fat_transfer(volume, &gathering->request) : 0;

	gathering->request.segment_count = 0;
	return error;
}

static int add_segment(struct fat_volume *volume, struct gathering *gathering, uint64_t address,
                       struct block_segment segment)
{
	struct block_request *request = &gathering->request;
	int error = 0;

	if (address != gathering->end || request->segment_count == BLOCK_MAX_SEGMENTS)
		error = send(volume, gathering);
	if (request->segment_count == 0)
		request->sector = address / BLOCK_SECTOR_SIZE;
	gathering->segments[request->segment_count++] = segment;
	gathering->end = address + segment.bytes;
	return error;
}

/* As fat_chain_locate(), `done` bytes into a transfer. -EAGAIN if the file has been cut short. */
static int locate(struct fat_volume *volume, const struct transfer *transfer, uint64_t done,
                  uint64_t *address, size_t *size)
{
	struct fat_node *node = transfer->node;

	fat_lock(volume, &node->layout_lock);
	int error = node->cuts == transfer->cuts ? fat_node_check(volume, node) : -EAGAIN;
	if (!error)
		error = fat_chain_locate(volume, &node->chain, transfer->start + done, address,
		                         size);
	mutex_unlock(&node->layout_lock);
	return error;
}

/* Carries out a transfer, but for its last request, which is left in `gathering`. */
static int gather(struct fat_volume *volume, struct gathering *gathering, struct transfer transfer)
{
	uint64_t total = ALIGN_UP(transfer.end, fat_write_unit(volume)) - transfer.start;
	uint64_t address = 0;
	size_t stretch = 0; /* how much lies in one piece from `address` on */
	int error = 0;

	for (uint64_t done = 0; !error && done < total;) {
		if (stretch == 0) {
			stretch = total - done;
			error = locate(volume, &transfer, done, &address, &stretch);
			continue;
		}

		size_t bytes = MIN(stretch, PAGE_SIZE - done % PAGE_SIZE);
		paddr_t page = transfer.frames ? transfer.frames[done / PAGE_SIZE].paddr
		                               : virt_to_phys(zeros);

		error = add_segment(volume, gathering, address,
		                    (struct block_segment){page + done % PAGE_SIZE, bytes});
		address += bytes;
		stretch -= bytes;
		done += bytes;
	}
	return error;
}

static int move(struct fat_volume *volume, enum block_operation operation, struct transfer transfer)
{
	struct gathering gathering;

	begin(&gathering, operation, operation == BLOCK_READ);
	return gather(volume, &gathering, transfer) ?: send(volume, &gathering);
}

int fat_clear_cluster(struct fat_volume *volume, struct fat_node *node)
{
	return move(volume, BLOCK_WRITE,
	            (struct transfer){node, node->cuts, 0, volume->cluster_bytes, NULL});
}

/* Reads as much of the pages as has reached the disk, and says in `*stored` how much that is. */
static int read_stored(struct fat_volume *volume, const struct fat_pages *pages, size_t *stored)
{
	struct fat_node *node = pages->node;
	uint64_t start = pages->index * PAGE_SIZE;

	*stored = start < node->written ? MIN(pages->count * PAGE_SIZE, node->written - start) : 0;
	return move(volume, BLOCK_READ,
	            (struct transfer){node, node->cuts, start, start + *stored, pages->frames});
}

int fat_read_pages(struct fat_volume *volume, const struct fat_pages *pages)
{
	struct fat_node *node = pages->node;
	size_t wanted = pages->count * PAGE_SIZE;
	size_t stored;
	uint32_t cuts = node->cuts;
	int error = read_stored(volume, pages, &stored);

	/*
	 * What was read from a file that was being cut short may already be another's data. The
	 * second try keeps cuts out, since they can come faster than any disk reads.
	 */
	if (cuts != node->cuts) {
		fat_lock(volume, &node->write_lock);
		error = read_stored(volume, pages, &stored);
		mutex_unlock(&node->write_lock);
	}

	for (size_t at = stored; at < wanted; at = ALIGN_UP(at + 1, PAGE_SIZE)) {
		uint8_t *page = pages->frames[at / PAGE_SIZE].data;

		memset(page + at % PAGE_SIZE, 0, PAGE_SIZE - at % PAGE_SIZE);
	}
	return error;
}

/* Clears the rest of the write unit in which the written part of the file ends. */
static int clear_tail(struct fat_volume *volume, struct fat_node *node)
{
	size_t kept = node->written % fat_write_unit(volume);
	size_t size = 1;
	uint64_t address;

	if (kept == 0)
		return 0;
	int error = locate(volume, &(struct transfer){.node = node, .cuts = node->cuts},
	                   node->written - kept, &address, &size);
	if (error)
		return error;

	fat_lock(volume, &volume->staging_lock);
	error = fat_read_staging(volume, address / BLOCK_SECTOR_SIZE);
	memset((uint8_t *)volume->staging + kept, 0, fat_write_unit(volume) - kept);
	if (!error)
		error = fat_write_staging(volume, address / BLOCK_SECTOR_SIZE,
		                          block_logical_sectors(volume->device));
	mutex_unlock(&volume->staging_lock);
	return error;
}

/* Makes sure that the file has been written as far as `end`. The caller holds its write lock. */
static int fill_to(struct fat_volume *volume, struct fat_node *node, uint32_t end)
{
	uint64_t start = ALIGN_UP((uint64_t)node->written, fat_write_unit(volume));

	if (node->written >= end)
		return 0;
	int error = clear_tail(volume, node);
	if (!error)
		error = move(volume, BLOCK_WRITE,
		             (struct transfer){node, node->cuts, start, end, NULL});
	if (!error)
		node->written = end;
	return error;
}

int fat_fill_holes(struct fat_volume *volume, struct fat_node *node, uint32_t end)
{
	int error = 0;

	while (!error && node->written < MIN(end, node->size)) {
		fat_lock(volume, &node->write_lock);
		error = fill_to(volume, node, MIN(node->written + FILL_STEP, MIN(end, node->size)));
		mutex_unlock(&node->write_lock);
	}
	while (!error && (error = fat_node_publish(volume, node)) == -EAGAIN) {
		error = 0;
		fat_await_commit(volume);
	}
	return error;
}

/*
 * Gathers one file's pages, and notes in `*end` how much of the file that covers. A file's last
 * page goes out whole if its cluster has room, which closes the gap before the next file.
 */
static int gather_pages(struct fat_volume *volume, struct gathering *gathering,
                        const struct fat_pages *pages, uint32_t *end)
{
	struct fat_node *node = pages->node;
	uint64_t start = pages->index * PAGE_SIZE;
	uint64_t size = MIN(start + pages->count * PAGE_SIZE, node->size);
	uint64_t padded = ALIGN_UP(size, MIN(volume->cluster_bytes, PAGE_SIZE));

	*end = 0;
	if (start >= size)
		return 0;
	*end = size;
	return fill_to(volume, node, start)
	               ?: gather(volume, gathering,
	                         (struct transfer){node, node->cuts, start, padded, pages->frames});
}

int fat_write_pages(struct fat_volume *volume, const struct fat_pages *files, unsigned count,
                    bool urgent)
{
	struct gathering gathering;
	uint32_t ends[EBB_MAX_RUNS];
	unsigned locked = 0;
	int error = 0;

	begin(&gathering, BLOCK_WRITE, urgent);
	for (; !error && locked < count; locked++) {
		fat_lock(volume, &files[locked].node->write_lock);
		error = gather_pages(volume, &gathering, &files[locked], &ends[locked]);
	}
	if (!error)
		error = send(volume, &gathering);
	while (locked--) {
		struct fat_node *node = files[locked].node;

		if (!error)
			node->written = MAX(node->written, ends[locked]);
		mutex_unlock(&node->write_lock);
	}
	for (unsigned i = 0; !error && i < count; i++)
		fat_node_publish(volume, files[i].node); /* or else fat_fill_holes() will */
	if (!urgent && !error)
		fat_commit_if_over(volume, CHANGED_METADATA_PERCENT);
	return error;
}
