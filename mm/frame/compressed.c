#include "compressed.h"

static char *byte_at(const struct compressed *compressed, uint32_t offset)
{
	return offset < compressed->start_size
	               ? compressed->start + offset
	               : compressed->rest + (offset - compressed->start_size);
}

void ebb_compressed_copy(struct compressed to, struct compressed from)
{
	uint32_t ends[] = {min32(to.start_size, from.start_size),
	                   max32(to.start_size, from.start_size), from.size};

	for (uint32_t i = 0, done = 0; i < ARRAY_LENGTH(ends); done = ends[i++])
		if (ends[i] > done)
			__builtin_memcpy(byte_at(&to, done), byte_at(&from, done), ends[i] - done);
}
