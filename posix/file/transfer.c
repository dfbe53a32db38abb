#include "posix/file/transfer.h"

#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"

void transfer_init(struct transfer *transfer, uaddr_t buffer, size_t size)
{
	*transfer = (struct transfer){
		.size = MIN(size, TRANSFER_MAX_BYTES),
		.part_address = buffer,
		.part_size = size,
	};
}

static void rewind_vector(struct transfer *transfer)
{
	transfer->next_part = 0;
	transfer->part_start = 0;
	transfer->part_size = 0;
}

static int take_next_part(struct transfer *transfer)
{
	union {
		uint32_t narrow[2];
		uint64_t wide[2];
	} iovec;
	size_t size = transfer->is_32_bit ? sizeof(iovec.narrow) : sizeof(iovec.wide);

	/* Parts run out only if another thread has changed the vector under us. */
	if (transfer->next_part == transfer->parts ||
	    copy_from_user(&iovec, transfer->vector + transfer->next_part++ * size, size))
		return -EFAULT;
	transfer->part_start += transfer->part_size;
	transfer->part_address = transfer->is_32_bit ? iovec.narrow[0] : iovec.wide[0];
	transfer->part_size = transfer->is_32_bit ? iovec.narrow[1] : iovec.wide[1];
	return transfer->part_size > INT64_MAX ? -EINVAL : 0;
}

int transfer_init_vector(struct transfer *transfer, uaddr_t vector, size_t parts, bool is_32_bit)
{
	if (parts > TRANSFER_MAX_PARTS)
		return -EINVAL;
	*transfer = (struct transfer){.vector = vector, .parts = parts, .is_32_bit = is_32_bit};
	while (transfer->next_part < parts) {
		int error = take_next_part(transfer);
		if (error)
			return error;
		transfer->size = MIN(transfer->size + transfer->part_size, TRANSFER_MAX_BYTES);
	}
	rewind_vector(transfer);
	return 0;
}

static int copy(struct transfer *transfer, size_t done, char *data, size_t size, bool to_program)
{
	int error = 0;

	if (done < transfer->part_start)
		rewind_vector(transfer);
	while (!error && size > 0) {
		size_t offset = done - transfer->part_start;

		if (offset >= transfer->part_size) {
			error = take_next_part(transfer);
			continue;
		}

		size_t bytes = MIN(size, transfer->part_size - offset);
		uaddr_t address = transfer->part_address + offset;
		error = to_program ? copy_to_user(address, data, bytes)
		                   : copy_from_user(data, address, bytes);
		done += bytes;
		data += bytes;
		size -= bytes;
	}
	return error;
}

int transfer_to_program(void *transfer, size_t done, void *data, size_t size)
{
	return copy(transfer, done, data, size, true);
}

int transfer_from_program(void *transfer, size_t done, void *data, size_t size)
{
	return copy(transfer, done, data, size, false);
}
