/* Calls whose arguments or frames depend on the word size. It is built for both sizes. */
#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static volatile int signals_caught;

static void catch_signal(int signal)
{
	static volatile double junk = 1;

	junk *= signal;
	signals_caught++;
}

static int wait_status(pid_t child)
{
	int status = 0;
	pid_t ended = waitpid(child, &status, 0);

	assert(ended == child);
	return status;
}

/* A child interrupts a calculation at arbitrary instructions. */
static void handlers_return_to_the_program(void)
{
	pid_t parent = getpid();
	double sum = 0;
	long rounds = 0;

	signal(SIGUSR1, catch_signal);

	pid_t child = fork();

	while (child == 0 && kill(parent, SIGUSR1) == 0)
		nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
	for (; signals_caught < 10; rounds++)
		sum += 0.5;
	kill(child, SIGKILL);
	assert(WTERMSIG(wait_status(child)) == SIGKILL && sum == (double)rounds / 2);
}

static void fork_and_exec_work(char *program)
{
	int *shared =
		mmap(NULL, sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = fork();

	if (child == 0) {
		*shared = 5;
		execve(program, (char *[]){program, "one", "two", NULL}, (char *[]){NULL});
		_exit(1);
	}
	assert(WEXITSTATUS(wait_status(child)) == 3 && *shared == 5);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return strcmp(argv[argc - 1], "two") == 0 ? argc : 1;

	handlers_return_to_the_program();
	fork_and_exec_work(argv[0]);
	printf("%u-bit: ok\n", (unsigned)sizeof(void *) * 8);
	return 0;
}
