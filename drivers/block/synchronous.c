/* I/O for callers that wait for it. */
#include "drivers/block/wrap.h"
#include "hal/aarch64/address.h"
#include "kernel/wait.h"

/* The value of a waiter's word until the request's status, 0 or negative, replaces it. */
#define PENDING 1

static void wake_waiter(struct block_request *request, int status)
{
	uint32_t *word = request->context;

	__atomic_store_n(word, status, __ATOMIC_RELEASE);
	wake_word(word, 1);
}

int block_transfer(struct block_device *device, struct block_request *request)
{
	uint32_t status = PENDING;
	bool has_paused = wrap_pause_for(device, request);

	request->done = wake_waiter;
	request->context = &status;
	block_submit(device, request);
	block_kick(device);
	while (__atomic_load_n(&status, __ATOMIC_ACQUIRE) == PENDING)
		wait_on_word(&status, PENDING, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	if (has_paused)
		wrap_resume(device);
	return (int)status;
}

/* Cuts a buffer at page boundaries, and transfers it in as few requests as will hold it. */
static int transfer_buffer(struct block_device *device, enum block_operation operation,
                           uint64_t sector, const char *buffer, size_t sectors)
{
	const char *end = buffer + sectors * BLOCK_SECTOR_SIZE;
	int error = 0;

	while (buffer < end && !error) {
		struct block_segment segments[BLOCK_MAX_SEGMENTS];
		struct block_request request = {.operation = operation,
		                                .urgent = true,
		                                .sector = sector,
		                                .segments = segments};
		const char *start = buffer;

		while (buffer < end && request.segment_count < BLOCK_MAX_SEGMENTS) {
			size_t rest_of_page = PAGE_SIZE - (uintptr_t)buffer % PAGE_SIZE;
			size_t bytes = MIN(rest_of_page, (size_t)(end - buffer));

			segments[request.segment_count++] =
				(struct block_segment){virt_to_phys(buffer), bytes};
			buffer += bytes;
		}
		error = block_transfer(device, &request);
		sector += (buffer - start) / BLOCK_SECTOR_SIZE;
	}
	return error;
}

int block_read(struct block_device *device, uint64_t sector, void *buffer, size_t sectors)
{
	return transfer_buffer(device, BLOCK_READ, sector, buffer, sectors);
}

int block_write(struct block_device *device, uint64_t sector, const void *buffer, size_t sectors)
{
	return transfer_buffer(device, BLOCK_WRITE, sector, buffer, sectors);
}

int block_flush(struct block_device *device)
{
	struct block_request request = {.operation = BLOCK_FLUSH, .urgent = true};

	return block_transfer(device, &request);
}
