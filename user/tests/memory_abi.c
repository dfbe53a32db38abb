/* Memory calls whose numbers or arguments depend on the word size. It is built for both sizes. */
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define PAGE 4096

#define CAPABILITY_VERSION_3 0x20080522
#define CAP_IPC_LOCK         14
#define FADV_NORMAL          0

#define FAILS(call, error) ((call) == -1 && errno == (error))

static char *map_page(void)
{
	return mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static int is_resident(char *page)
{
	unsigned char resident = 0;

	assert(mincore(page, PAGE, &resident) == 0);
	return resident & 1;
}

static void memory_can_be_locked(void)
{
	uint32_t header[2] = {CAPABILITY_VERSION_3, 0}, sets[6];
	char *page = map_page();

	assert(syscall(SYS_capget, header, sets) == 0 && sets[0] >> CAP_IPC_LOCK & 1);
	assert(mlock2(page, PAGE, MLOCK_ONFAULT) == 0 && !is_resident(page));
	assert(FAILS(msync(page, PAGE, MS_INVALIDATE), EBUSY));
	assert(mlockall(MCL_FUTURE) == 0 && is_resident(map_page()));
	assert(munlockall() == 0 && !is_resident(map_page()));
}

static long advise_on_length(int file, int64_t length)
{
#ifdef __arm__
	return syscall(SYS_fadvise64, file, FADV_NORMAL, 0, 0, (long)length, (long)(length >> 32));
#else
	return syscall(SYS_fadvise64, file, 0L, length, FADV_NORMAL);
#endif
}

static void the_other_calls_are_found(const char *program)
{
	int file = open(program, O_RDONLY);
	unsigned long cpus = 1;

	assert(advise_on_length(file, 0xffffffff) == 0);
	assert(FAILS(advise_on_length(file, INT64_MIN), EINVAL));
	assert(FAILS(syscall(SYS_swapon, "/none", 0), ENOENT));
	assert(FAILS(syscall(SYS_swapoff, "/dev/null"), EINVAL));
	assert(syscall(SYS_membarrier, 0, 0, 0) > 0);
	assert(syscall(SYS_sched_setaffinity, 0, sizeof(cpus), &cpus) == 0);
}

/* QEMU has no caches, so this shows only that the call is there and checks its range. */
static void new_code_can_be_flushed(void)
{
#ifdef __arm__
	const long cacheflush = 0xf0002;
	uint32_t *code = (uint32_t *)map_page();

	assert(mprotect(code, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC) == 0);
	code[0] = 0xe3a0002a; /* mov r0, #42 */
	code[1] = 0xe12fff1e; /* bx lr */
	assert(syscall(cacheflush, code, code + 2, 0) == 0 && ((int (*)(void))code)() == 42);
	assert(FAILS(syscall(cacheflush, code, code + 2, 1), EINVAL));
	assert(FAILS(syscall(cacheflush, code + 2, code, 0), EINVAL));
#endif
}

int main(int argc, char **argv)
{
	(void)argc;
	memory_can_be_locked();
	the_other_calls_are_found(argv[0]);
	new_code_can_be_flushed();
	printf("%u-bit: ok\n", (unsigned)sizeof(void *) * 8);
	return 0;
}
