/* Turns the kernel's error returns into errno. */
#include <errno.h>
#include <stdarg.h>

#include "user/libc/linux.h"

#define LINUX_MAX_ERRNO 4095

/* Linux and newlib agree on the numbers up to ERANGE. These are the later ones, by Linux's. */
static const unsigned char newlib_errno[] = {
	[35] = EDEADLK, [36] = ENAMETOOLONG, [37] = ENOLCK, [38] = ENOSYS,     [39] = ENOTEMPTY,
	[40] = ELOOP,   [75] = EOVERFLOW,    [84] = EILSEQ, [95] = EOPNOTSUPP, [110] = ETIMEDOUT,
};

long linux_result(long result)
{
	if (result >= 0 || result < -LINUX_MAX_ERRNO)
		return result;

	unsigned long error = -result;

	if (error <= ERANGE)
		errno = (int)error;
	else if (error < sizeof(newlib_errno) && newlib_errno[error])
		errno = newlib_errno[error];
	else
		errno = EIO;
	return -1;
}

long syscall(long number, ...)
{
	long argument[6];
	va_list list;

	va_start(list, number);
	for (int i = 0; i < 6; i++)
		argument[i] = va_arg(list, long);
	va_end(list);

	return linux_call(number, argument[0], argument[1], argument[2], argument[3], argument[4],
	                  argument[5]);
}
