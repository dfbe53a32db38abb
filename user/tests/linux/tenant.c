/*
 * Programs to put limits on. Those that wait print "ready", and go on at SIGUSR1.
 *
 * tenant idle PAGES         fills memory, waits, and fails if it then takes a fault to read it
 * tenant host PAGES HOG...  the same, but runs a command instead of waiting
 * tenant family HOG...      forks two children, which wait, and then each run the command
 * tenant jobs COUNT [threads]  starts that many processes, or threads, which sleep for a moment
 * tenant leak sysv|tmp PAGES   fills shared memory that has lost its name, and then leaks heap
 * tenant file PATH PAGES    writes a file, and reads it back
 */
#include <pthread.h>
#include <sys/shm.h>

#include "semantics.h"

static void await_signal(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	sigprocmask(SIG_BLOCK, &set, NULL);
	CHECK(write(STDOUT_FILENO, "ready\n", 6) == 6);
	CHECK(sigwaitinfo(&set, NULL) == SIGUSR1);
}

static void await_children(void)
{
	for (int status; wait(&status) > 0;)
		CHECK(status == 0);
}

static void become(char **command)
{
	execv(command[0], command);
	CHECK(!"exec");
}

static long faults_taken(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_minflt + usage.ru_majflt;
}

static long faults_to_read(const volatile char *memory, size_t pages)
{
	long before = faults_taken();

	for (size_t page = 0; page < pages; page++)
		CHECK(memory[page * PAGE] == 1);
	return faults_taken() - before;
}

static void idle(size_t pages, char **command)
{
	char *memory = malloc(pages * PAGE);

	if (command[0] && fork() == 0)
		become(command);
	memset(memory, 1, pages * PAGE);
	faults_to_read(memory, pages);
	(command[0] ? await_children : await_signal)();
	CHECK(faults_to_read(memory, pages) == 0);
	free(memory);
}

static void family(char **command)
{
	int gate[2];
	char byte;

	CHECK(pipe(gate) == 0);
	for (int i = 0; i < 2; i++) {
		if (fork() == 0) {
			CHECK(read(gate[0], &byte, 1) == 1);
			become(command);
		}
	}
	await_signal();
	CHECK(write(gate[1], "go", 2) == 2);
	await_children();
}

static void file(const char *path, size_t pages)
{
	static size_t page[PAGE / sizeof(size_t)];
	int descriptor = open(path, O_RDWR | O_CREAT, 0644);

	for (size_t i = 0; i < pages; i++) {
		page[0] = i;
		CHECK(write(descriptor, page, sizeof(page)) == sizeof(page));
	}
	for (size_t i = 0; i < pages; i++)
		CHECK(pread(descriptor, page, sizeof(page), (off_t)(i * PAGE)) == sizeof(page) &&
		      page[0] == i);
	CHECK(unlink(path) == 0);
}

static void *doze(void *unused)
{
	sleep(1);
	return NULL;
}

static void jobs(size_t count, bool are_threads)
{
	pthread_t thread;

	for (size_t i = 0; i < count; i++) {
		if (are_threads) {
			pthread_create(&thread, NULL, doze, NULL);
		} else if (fork() == 0) {
			doze(NULL);
			_exit(0);
		}
	}
	while (wait(NULL) > 0)
		continue;
}

static void scramble(void *memory, size_t pages)
{
	CHECK(memory && memory != MAP_FAILED);
	for (size_t i = 0; i < pages * PAGE / sizeof(uint32_t); i++)
		((volatile uint32_t *)memory)[i] = (uint32_t)mrand48();
}

static void leak(bool is_segment, size_t pages)
{
	int id = is_segment ? shmget(IPC_PRIVATE, pages * PAGE, 0600)
	                    : open("/tmp", O_TMPFILE | O_RDWR, 0600);

	CHECK(id >= 0 && (is_segment || ftruncate(id, (off_t)(pages * PAGE)) == 0));
	scramble(is_segment ? shmat(id, NULL, 0)
	                    : mmap(NULL, pages * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, id, 0),
	         pages);
	CHECK((is_segment ? shmctl(id, IPC_RMID, NULL) : close(id)) == 0);
	for (;;)
		scramble(mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
		              0),
		         1);
}

int main(int argc, char **argv)
{
	CHECK(argc >= 3);
	if (strcmp(argv[1], "family") == 0)
		family(argv + 2);
	else if (strcmp(argv[1], "jobs") == 0)
		jobs(strtoul(argv[2], NULL, 10), argc > 3);
	else if (strcmp(argv[1], "leak") == 0)
		leak(strcmp(argv[2], "sysv") == 0, strtoul(argv[3], NULL, 10));
	else if (strcmp(argv[1], "file") == 0)
		file(argv[2], strtoul(argv[3], NULL, 10));
	else
		idle(strtoul(argv[2], NULL, 10), argv + 3);
	return 0;
}
