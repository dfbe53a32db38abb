/* usage: c_library FOLDER. Tries the glue under newlib, making files in a folder that is empty. */
#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE_SIZE 4096

/* Unlike assert(), this is meant for expressions that do something. */
#define CHECK(condition)                                                                           \
	((condition) ? (void)0 : __assert_func(__FILE__, __LINE__, __func__, #condition))

static int constructed;
static volatile sig_atomic_t caught;
static jmp_buf after_fault;
static void *volatile fault_address;

__attribute__((constructor)) static void construct(void)
{
	constructed = 1;
}

static void write_text(const char *path, const char *mode, const char *text)
{
	FILE *file = fopen(path, mode);

	CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void streams_write_append_and_seek(void)
{
	char line[32];
	struct stat status;

	write_text("notes", "w", "to be truncated\n");
	write_text("notes", "w", "one\n");
	write_text("notes", "a", "two\n");
	CHECK(stat("notes", &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 8);

	FILE *file = fopen("notes", "r");

	CHECK(file && fseek(file, 4, SEEK_SET) == 0);
	CHECK(fgets(line, sizeof(line), file) && strcmp(line, "two\n") == 0);
	CHECK(pread(fileno(file), line, 2, 1) == 2 && memcmp(line, "ne", 2) == 0);
	CHECK(fstat(fileno(file), &status) == 0 && status.st_size == 8 && fclose(file) == 0);
}

static void folders_list_their_files(void)
{
	int found = 0;

	CHECK(mkdir("box", 0777) == 0 && rename("notes", "box/kept") == 0);

	DIR *box = opendir("box");

	CHECK(box);
	for (struct dirent *entry; (entry = readdir(box));)
		found += strcmp(entry->d_name, "kept") == 0;
	CHECK(found == 1 && closedir(box) == 0);
}

static void errors_have_newlibs_numbers(void)
{
	CHECK(open("absent", O_RDONLY) < 0 && errno == ENOENT);
	CHECK(open("box/kept", O_WRONLY | O_CREAT | O_EXCL, 0666) < 0 && errno == EEXIST);
	CHECK(rmdir("box") < 0 && errno == ENOTEMPTY);
	CHECK(remove("box/kept") == 0 && rmdir("box") == 0);
}

static void a_child_shares_a_mapping_and_a_pipe(void)
{
	int *shared = mmap(NULL, PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
	int ends[2], status;
	char byte;

	CHECK(shared != MAP_FAILED && pipe(ends) == 0);
	if (fork() == 0) {
		*shared = 42;
		_exit(write(ends[1], "x", 1) + 6);
	}
	CHECK(read(ends[0], &byte, 1) == 1 && *shared == 42);
	CHECK(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 7);
}

static void on_fault(int number, siginfo_t *info, void *context)
{
	fault_address = info->si_addr;
	longjmp(after_fault, 1);
}

static void a_handler_sees_the_faulting_address(void)
{
	struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
	volatile char *page = mmap(NULL, PAGE_SIZE, PROT_READ, MAP_PRIVATE | MAP_ANON, -1, 0);

	CHECK(page != MAP_FAILED && sigaction(SIGSEGV, &action, NULL) == 0);
	if (!setjmp(after_fault))
		page[5] = 1;
	CHECK(fault_address == &page[5]);
}

static void on_signal(int number)
{
	caught = number;
}

static void a_handler_returns(void)
{
	CHECK(signal(SIGUSR1, on_signal) == SIG_DFL && raise(SIGUSR1) == 0);
	CHECK(caught == SIGUSR1);
}

static void sleeping_takes_time(void)
{
	struct timespec start, end;

	CHECK(clock_gettime(CLOCK_MONOTONIC, &start) == 0 && usleep(20000) == 0);
	CHECK(clock_gettime(CLOCK_MONOTONIC, &end) == 0);
	CHECK((end.tv_sec - start.tv_sec) * 1000000000 + end.tv_nsec - start.tv_nsec >= 20000000);
	CHECK(time(NULL) != -1 && clock() != (clock_t)-1);
}

static void the_heap_grows(void)
{
	const size_t size = 1 << 20;
	volatile char *block = calloc(1, size);

	CHECK(block && block[size - 1] == 0);
	free((void *)block);
}

int main(int argc, char **argv)
{
	CHECK(constructed && argc == 2 && chdir(argv[1]) == 0);
	streams_write_append_and_seek();
	folders_list_their_files();
	errors_have_newlibs_numbers();
	a_child_shares_a_mapping_and_a_pipe();
	a_handler_sees_the_faulting_address();
	a_handler_returns();
	sleeping_takes_time();
	the_heap_grows();
	printf("%d bits, %.3f, %lld\n", (int)sizeof(long) * 8, sqrt(argc), 1LL << 40);
	return 0;
}
