/* System calls that must not fail. */
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "user/bench/support/support.h"

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 * NS_PER_MS + now.tv_nsec;
}

void *map_pages(size_t pages, int flags)
{
	void *memory = mmap(NULL, pages * PAGE_BYTES, PROT_READ | PROT_WRITE,
	                    flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

pid_t start_child(void)
{
	pid_t child = fork();

	CHECK(child >= 0);
	return child;
}

void finish_child(pid_t child)
{
	int status;

	CHECK(waitpid(child, &status, 0) > 0);
	CHECK(status == 0);
}
