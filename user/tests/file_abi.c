/* The file calls whose arguments differ by a program's width, made without the C library. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "../libc/linux.h"

#ifdef __aarch64__
#define NUMBER(wide, narrow) (wide)
#define OFFSET(value)        (value)
#define SET_LOCK             6
#else
#define NUMBER(wide, narrow) (narrow)
#define OFFSET(value)        0, (uint32_t)(value), (uint32_t)((uint64_t)(value) >> 32)
#define SET_LOCK             13
#endif

#define OPENAT    NUMBER(56, 322)
#define WRITEV    NUMBER(66, 146)
#define PREAD     NUMBER(67, 180)
#define PWRITE    NUMBER(68, 181)
#define PREADV    NUMBER(69, 361)
#define FTRUNCATE NUMBER(46, 194)
#define FCNTL     NUMBER(25, 221)
#define PSELECT   NUMBER(72, 335)

#define CREATE_READ_WRITE 01102
#define WRITE_LOCK        1

#define CHECK(condition) ((condition) ? 0 : printf("line %d: %s\n", __LINE__, #condition))

struct part {
	const void *address;
	size_t size;
};

struct lock {
	int16_t type, whence;
	int64_t start, length;
	int32_t pid;
};

int main(void)
{
	char text[8] = {0};
	struct part out[] = {{"ab", 2}, {"cdef", 4}};
	struct part in[] = {{text, 1}, {text + 1, 6}};
	struct lock lock = {.type = WRITE_LOCK, .start = INT64_C(1) << 32, .length = -1};
	struct linux_timespec timeout = {0, 1000};
	long file = linux_call(OPENAT, LINUX_AT_FDCWD, "/boot/abi", CREATE_READ_WRITE, 0644);
	unsigned long readers = 1UL << file;
	int failed = 0;

	failed |= CHECK(linux_call(WRITEV, file, out, 2) == 6);
	failed |= CHECK(linux_call(PWRITE, file, "X", 1, OFFSET(2)) == 1);
	failed |= CHECK(linux_call(FTRUNCATE, file, OFFSET(5)) == 0);
	failed |= CHECK(linux_call(PREAD, file, text, 1, OFFSET(INT64_C(1) << 32)) == 0);
	failed |= CHECK(linux_call(PREADV, file, in, 2, 1, 0) == 4 && strcmp(text, "bXde") == 0);
	failed |= CHECK(linux_call(FCNTL, file, SET_LOCK, &lock) == 0);
	failed |= CHECK(linux_call(PSELECT, file + 1, &readers, 0, 0, &timeout) == 1);
#ifndef __aarch64__
	struct {
		int descriptor;
		int16_t events, returned;
	} entry = {file, 1, 0};
	failed |= CHECK(linux_call(168 /* poll */, &entry, 1, -1) == 1 && entry.returned == 1);
#endif
	return failed != 0;
}
