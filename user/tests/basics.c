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

/* A 32-bit C library with threads does this before main. */
static void the_thread_pointer_can_be_set(void)
{
#ifdef __arm__
	register long value __asm__("r0") = 0x1234;
	long pointer;

	__asm__ volatile("push {r7}; mov r7, %1; svc 0; pop {r7}" : "+r"(value) : "r"(0xf0005));
	assert(value == 0);
	__asm__ volatile("mrc p15, 0, %0, c13, c0, 3" : "=r"(pointer));
	assert(pointer == 0x1234);
#endif
}

__attribute__((noinline)) static int use_stack(void)
{
	volatile char block[1 << 20];

	block[0] = 1;
	return block[0];
}

static void mappings_leave_the_stack_room_to_grow(void)
{
	for (size_t size = (size_t)1 << 30; sizeof(size) == 4 && size >= 4096; size /= 2) {
		while (mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) !=
		       MAP_FAILED)
			continue;
	}
	assert(use_stack() == 1);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return strcmp(argv[argc - 1], "two") == 0 ? argc : 1;

	handlers_return_to_the_program();
	fork_and_exec_work(argv[0]);
	the_thread_pointer_can_be_set();
	printf("%u-bit: ok\n", (unsigned)sizeof(void *) * 8);
	mappings_leave_the_stack_room_to_grow();
	return 0;
}
