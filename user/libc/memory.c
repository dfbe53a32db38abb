/* The heap that malloc grows, and memory mappings. */
#include <errno.h>
#include <malloc.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/mman.h>
#include <unistd.h>

#include "user/libc/linux.h"

#define PAGE_SIZE 4096

/* AArch32 gives a file offset in pages, to reach beyond 4 GiB. */
#define MMAP_OFFSET_UNIT (sizeof(long) == 4 ? PAGE_SIZE : 1)

void *_sbrk(ptrdiff_t increment)
{
	static char *end;

	if (!end)
		end = (char *)linux_call(SYS_brk, 0);

	/* The kernel refuses by leaving the end where it was. */
	char *start = end;

	end = (char *)linux_call(SYS_brk, start + increment);
	if (end != start + increment) {
		errno = ENOMEM;
		return (void *)-1;
	}
	return start;
}

void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	if (offset % PAGE_SIZE) {
		errno = EINVAL;
		return MAP_FAILED;
	}
	return (void *)linux_call(SYS_mmap, address, length, protection, flags, fd,
	                          offset / MMAP_OFFSET_UNIT);
}

void *mremap(void *address, size_t old_length, size_t new_length, int flags, ...)
{
	va_list list;

	va_start(list, flags);
	void *target = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? va_arg(list, void *) : NULL;
	va_end(list);

	return (void *)linux_call(SYS_mremap, address, old_length, new_length, flags, target);
}

int munmap(void *address, size_t length)
{
	return linux_call(SYS_munmap, address, length);
}

int mprotect(void *address, size_t length, int protection)
{
	return linux_call(SYS_mprotect, address, length, protection);
}

int madvise(void *address, size_t length, int advice)
{
	return linux_call(SYS_madvise, address, length, advice);
}

int msync(void *address, size_t length, int flags)
{
	return linux_call(SYS_msync, address, length, flags);
}

int mincore(void *address, size_t length, unsigned char *resident)
{
	return linux_call(SYS_mincore, address, length, resident);
}

int mlock(const void *address, size_t length)
{
	return linux_call(SYS_mlock, address, length);
}

int munlock(const void *address, size_t length)
{
	return linux_call(SYS_munlock, address, length);
}

int mlock2(const void *address, size_t length, unsigned flags)
{
	return linux_call(SYS_mlock2, address, length, flags);
}

int mlockall(int flags)
{
	return linux_call(SYS_mlockall, flags);
}

int munlockall(void)
{
	return linux_call(SYS_munlockall, 0);
}

int getpagesize(void)
{
	return PAGE_SIZE;
}

long sysconf(int name)
{
	if (name == _SC_PAGESIZE)
		return PAGE_SIZE;
	errno = EINVAL;
	return -1;
}

/* newlib's aligned_alloc() relies on this, but leaves it to the system. */
int posix_memalign(void **block, size_t alignment, size_t size)
{
	if (alignment < sizeof(void *) || alignment & (alignment - 1))
		return EINVAL;
	*block = memalign(alignment, size);
	return *block ? 0 : ENOMEM;
}
