/*
 * hoard PAGES [pageout]
 *
 * Fills that many pages, sends them to swap if asked to, and says "hoard: holding". On SIGUSR1 it
 * checks every byte and exits, so a test can do as it likes in between. The data does not compress,
 * and each page starts with "hoard PID page NUMBER." so that it can be found in a disk image.
 */
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAGE_SIZE 4096
#define POLL_US   20000

union page {
	char label[40];
	uint64_t words[PAGE_SIZE / sizeof(uint64_t)];
};

static volatile sig_atomic_t released;

static void release(int signal_number)
{
	released = signal_number;
}

static void generate(union page *page, int pid, unsigned number)
{
	uint64_t state = (uint64_t)pid << 32 | number;

	for (size_t i = 0; i < PAGE_SIZE / sizeof(uint64_t); i++) {
		state = state * 6364136223846793005ULL + 1442695040888963407ULL;
		page->words[i] = state ^ state >> 32;
	}
	(void)snprintf(page->label, sizeof(page->label), "hoard %d page %u.", pid, number);
}

static int verify(const union page *pages, int pid, unsigned count)
{
	static union page expected;

	for (unsigned number = 0; number < count; number++) {
		generate(&expected, pid, number);
		if (memcmp(pages[number].words, expected.words, PAGE_SIZE) != 0) {
			printf("hoard: WRONG DATA in page %u\n", number);
			return 1;
		}
	}
	return 0;
}

int main(int argc, char **argv)
{
	unsigned count = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
	size_t bytes = (size_t)count * PAGE_SIZE;
	union page *pages =
		mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int pid = getpid();

	if (pages == MAP_FAILED || signal(SIGUSR1, release) == SIG_ERR) {
		perror("hoard");
		return 2;
	}
	for (unsigned number = 0; number < count; number++)
		generate(&pages[number], pid, number);
	if (argc > 2 && madvise(pages, bytes, MADV_PAGEOUT) != 0)
		perror("hoard: MADV_PAGEOUT");

	puts("hoard: holding");
	(void)fflush(stdout);
	while (!released)
		usleep(POLL_US);
	return verify(pages, pid, count);
}
