#include "fs/swap/adapter.h"

/* Lives in the scratch space that comes with each ebb_io, so that paging out needs no memory. */
struct transfer {
	struct block_request request;
	struct block_segment segments[];
};

_Static_assert(EBB_MAX_CLUSTER <= BLOCK_MAX_SEGMENTS, "a cluster must fit in one request");
_Static_assert(sizeof(struct transfer) <= EBB_IO_SCRATCH_BYTES(0) &&
                       sizeof(struct block_segment) <=
                               EBB_IO_SCRATCH_BYTES(1) - EBB_IO_SCRATCH_BYTES(0),
               "a transfer must fit in the scratch space");

static void done(struct block_request *request, int status)
{
	ebb_io_done(request->context, status);
}

static void submit(void *device, struct ebb_io *io)
{
	struct transfer *transfer = io->scratch;

	for (unsigned i = 0; i < io->count; i++)
		transfer->segments[i] = (struct block_segment){io->frames[i].paddr, PAGE_SIZE};
	transfer->request = (struct block_request){
		.operation = io->write ? BLOCK_WRITE : BLOCK_READ,
		.urgent = io->urgent,
		.sector = io->first_page * SECTORS_PER_PAGE,
		.segments = transfer->segments,
		.segment_count = io->count,
		.done = done,
		.context = io,
	};
	block_submit(device, &transfer->request);
}

static void kick(void *device)
{
	block_kick(device);
}

const struct ebb_block_ops swap_block_ops = {.submit = submit, .kick = kick};
