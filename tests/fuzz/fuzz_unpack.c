/* Any bytes as a packed initrd: unpacking stays within them, and within a room of any size. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fs/initrd/unpack.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	size_t room_size = (size_t)1 << size % 20;
	char *room = malloc(room_size);
	struct unpacked unpacked;
	int error = initrd_unpack(data, size, room, room_size, &unpacked);

	assert(unpacked.size <= room_size);
	if (!error && !initrd_is_packed(data, size))
		assert(unpacked.size == size && memcmp(room, data, size) == 0);
	free(room);
	return 0;
}
