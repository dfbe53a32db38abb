/* The shared-memory calls whose numbers and structures differ by a program's width. */
#include <stdint.h>
#include <stdio.h>

#include "../libc/linux.h"

#ifdef __aarch64__
#define NUMBER(wide, narrow) (wide)
#define OFFSET(value)        (value)
#else
#define NUMBER(wide, narrow) (narrow)
#define OFFSET(value)        (value), 0
#endif

#define SHMGET       NUMBER(194, 307)
#define SHMCTL       NUMBER(195, 308)
#define SHMAT        NUMBER(196, 305)
#define SHMDT        NUMBER(197, 306)
#define MEMFD_CREATE NUMBER(279, 385)
#define FALLOCATE    NUMBER(47, 352)
#define LSEEK        NUMBER(62, 19)

#define IPC_RMID 0
#define IPC_STAT NUMBER(2, 0x102)

struct segment {
	int32_t key, owners[4], mode, sequence;
	unsigned long unused[2], size;
	uint32_t times[6];
	int32_t creator, last_user;
	unsigned long attachments, more_unused[2], guard;
};

int main(void)
{
	struct segment status = {.guard = 7};
	long id = linux_call(SHMGET, 77, 5000, 01640);
	char *one = (char *)linux_call(SHMAT, id, 0, 0),
	     *other = (char *)linux_call(SHMAT, id, 0, 0);
	long file = linux_call(MEMFD_CREATE, "abi", 0);

	one[4999] = 9;
	printf("shared %d, status %ld\n", other[4999], linux_call(SHMCTL, id, IPC_STAT, &status));
	printf("key %d, mode %o, size %lu, attached %lu, own %d, guard %lu\n", (int)status.key,
	       (unsigned)status.mode, status.size, status.attachments,
	       status.creator == linux_call(SYS_getpid), status.guard);
	printf("detached %ld\n", linux_call(SHMDT, one));
	printf("removed %ld\n", linux_call(SHMCTL, id, IPC_RMID, 0));
	printf("reserved %ld\n", linux_call(FALLOCATE, file, 0, OFFSET(100), OFFSET(23)));
	printf("size %ld\n", linux_call(LSEEK, file, 0, SEEK_END));
	return 0;
}
