/* Range checks around the loops of user_access.S. */
#include "hal/aarch64/usercopy.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "lib/errno.h"
#include "lib/string.h"

/* Divides the page size, so that reading a string never strays into the page after its end. */
#define CHUNK_SIZE 256UL

/* No core has data cache lines shorter than this. */
#define SHORTEST_LINE 32UL

bool user_access_read(void *to, uaddr_t from, size_t size);
bool user_access_write(uaddr_t to, const void *from, size_t size);
bool user_access_clean_line(uaddr_t address);
bool user_access_failed(void);

static bool is_user_range(uaddr_t start, size_t size)
{
	return size <= USER_ADDRESS_LIMIT && start <= USER_ADDRESS_LIMIT - size;
}

int copy_from_user(void *to, uaddr_t from, size_t size)
{
	return is_user_range(from, size) && user_access_read(to, from, size) ? 0 : -EFAULT;
}

int copy_to_user(uaddr_t to, const void *from, size_t size)
{
	return is_user_range(to, size) && user_access_write(to, from, size) ? 0 : -EFAULT;
}

int clear_user(uaddr_t to, size_t size)
{
	static const char zeros[CHUNK_SIZE];

	for (size_t done = 0; done < size; done += CHUNK_SIZE)
		if (copy_to_user(to + done, zeros, MIN(size - done, CHUNK_SIZE)))
			return -EFAULT;
	return 0;
}

long copy_string_from_user(char *to, uaddr_t from, size_t size)
{
	for (size_t done = 0; done < size;) {
		size_t length = MIN(size - done, CHUNK_SIZE - (from + done) % CHUNK_SIZE);

		if (copy_from_user(to + done, from + done, length))
			return -EFAULT;

		const char *end = memchr(to + done, '\0', length);

		if (end)
			return end - to;
		done += length;
	}
	return -ENAMETOOLONG;
}

int sync_user_instructions(uaddr_t start, size_t size)
{
	if (!is_user_range(start, size))
		return -EFAULT;
	for (uaddr_t at = start; at < start + size; at = ALIGN_UP(at + 1, SHORTEST_LINE))
		if (!user_access_clean_line(at))
			return -EFAULT;
	cache_drop_instructions();
	return 0;
}

uintptr_t usercopy_recovery(uintptr_t pc)
{
	uintptr_t recovery = (uintptr_t)user_access_failed;

	return pc >= (uintptr_t)user_access_read && pc < recovery ? recovery : 0;
}
