#include "posix/syscall/user_longs.h"

#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/process.h"

int copy_longs_from_user(long *to, uaddr_t from, size_t count)
{
	if (!current_is_32_bit())
		return copy_from_user(to, from, count * sizeof(*to));

	for (size_t i = 0; i < count; i++) {
		int32_t narrow;

		if (copy_from_user(&narrow, from + i * sizeof(narrow), sizeof(narrow)))
			return -EFAULT;
		to[i] = narrow;
	}
	return 0;
}

int copy_longs_to_user(uaddr_t to, const long *from, size_t count)
{
	if (!current_is_32_bit())
		return copy_to_user(to, from, count * sizeof(*from));

	for (size_t i = 0; i < count; i++) {
		int32_t narrow = (int32_t)from[i];

		if (copy_to_user(to + i * sizeof(narrow), &narrow, sizeof(narrow)))
			return -EFAULT;
	}
	return 0;
}

size_t user_long_size(void)
{
	return current_is_32_bit() ? sizeof(int32_t) : sizeof(int64_t);
}

uint64_t user_unsigned(long value)
{
	return current_is_32_bit() ? (uint32_t)value : (uint64_t)value;
}
