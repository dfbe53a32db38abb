/* Making, replacing, ending and waiting for processes, and their clocks. */
#include "semantics.h"

#include <elf.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>

#define LONG_ARGUMENT_SIZE 100000

static char *program_path;

static void exit_with_300(void)
{
	_exit(300);
}

static void wait_reports_codes_and_signals(void)
{
	CHECK(outcome(start_child(exit_with_300)) == 300 % 256);
	CHECK(outcome(start_child(abort)) == -SIGABRT);

	pid_t child = start_child(pause_for_ever);

	CHECK(waitpid(child, NULL, WNOHANG) == 0);
	CHECK(kill(child, SIGTERM) == 0 && outcome(child) == -SIGTERM);
	CHECK_FAILS(kill(child, 0), ESRCH);
	CHECK_FAILS(wait(NULL), ECHILD);
}

static void waitid_can_leave_the_child(void)
{
	pid_t child = start_child(exit_with_300);
	siginfo_t info;

	CHECK(waitid(P_PID, child, &info, WEXITED | WNOWAIT) == 0);
	CHECK(info.si_pid == child && info.si_code == CLD_EXITED && info.si_status == 300 % 256);
	CHECK(outcome(child) == 300 % 256);
}

static void a_child_stops_and_continues(void)
{
	pid_t child = start_child(pause_for_ever);
	int status;

	CHECK(kill(child, SIGSTOP) == 0 && waitpid(child, &status, WUNTRACED) == child);
	CHECK(WIFSTOPPED(status) && WSTOPSIG(status) == SIGSTOP);
	CHECK(kill(child, SIGCONT) == 0 && waitpid(child, &status, WCONTINUED) == child);
	CHECK(WIFCONTINUED(status));
	CHECK(kill(child, SIGSTOP) == 0 && waitpid(child, &status, WUNTRACED) == child);
	CHECK(kill(child, SIGKILL) == 0 && outcome(child) == -SIGKILL);
}

static void a_group_is_signalled_together(void)
{
	pid_t first = start_child(pause_for_ever);
	pid_t second = start_child(pause_for_ever);

	CHECK(setpgid(first, first) == 0 && setpgid(second, first) == 0);
	CHECK(getpgid(second) == first && getpgrp() != first);
	CHECK(kill(-first, SIGTERM) == 0);
	CHECK(outcome(first) == -SIGTERM && outcome(second) == -SIGTERM);
	CHECK(setsid() == getpid() && getsid(0) == getpid());
}

static void ignoring_sigchld_leaves_no_zombies(void)
{
	signal(SIGCHLD, SIG_IGN);
	start_child(exit_with_300);
	CHECK_FAILS(wait(NULL), ECHILD);
}

static void vfork_shares_memory_until_exit(void)
{
	static volatile int written;
	pid_t child = vfork(); /* NOLINT: vfork is what is tested */

	if (child == 0) {
		written = 1; /* NOLINT */
		_exit(3);
	}
	CHECK(written == 1 && outcome(child) == 3);
}

static void posix_spawn_reports_a_failed_exec(void)
{
	char *arguments[] = {program_path, "quit", NULL};
	pid_t child;

	CHECK(posix_spawn(&child, "/no/such/file", NULL, NULL, arguments, NULL) == ENOENT);
	CHECK(posix_spawn(&child, program_path, NULL, NULL, arguments, NULL) == 0);
	CHECK(outcome(child) == 7);
}

static void exec_passes_on_what_it_should(void)
{
	char *long_argument = calloc(1, LONG_ARGUMENT_SIZE + 1);

	memset(long_argument, 'x', LONG_ARGUMENT_SIZE);
	CHECK(dup2(STDOUT_FILENO, 20) == 20 && dup3(STDOUT_FILENO, 21, O_CLOEXEC) == 21);
	signal(SIGUSR1, SIG_IGN);
	signal(SIGUSR2, _exit);
	execve(program_path, (char *[]){"renamed", "inspect", "", long_argument, NULL},
	       (char *[]){"COLOUR=blue", NULL});
	CHECK(false);
}

/* The other half of the case above, in the new program. */
static int inspect_after_exec(int argc, char **argv)
{
	CHECK(argc == 4 && strcmp(argv[0], "renamed") == 0 && argv[2][0] == '\0');
	CHECK(strspn(argv[3], "x") == LONG_ARGUMENT_SIZE && argv[3][LONG_ARGUMENT_SIZE] == '\0');
	CHECK(strcmp(environ[0], "COLOUR=blue") == 0 && environ[1] == NULL);
	CHECK(fcntl(20, F_GETFD) == 0 && fcntl(21, F_GETFD) == -1);
	CHECK(signal(SIGUSR1, SIG_DFL) == SIG_IGN && signal(SIGUSR2, SIG_DFL) == SIG_DFL);
	CHECK(getauxval(AT_PAGESZ) == PAGE && !is_zero((char *)getauxval(AT_RANDOM), 16));
	CHECK(strstr((char *)getauxval(AT_EXECFN), "semantics_process"));
	return 0;
}

static void a_failed_exec_returns(void)
{
	char *huge = map_pages(2048, MAP_PRIVATE);
	char *arguments[] = {program_path, NULL, NULL};

	CHECK_FAILS(execv("/no/such/file", arguments), ENOENT);
	CHECK_FAILS(execv("/", arguments), EACCES);
	memset(huge, 'x', 2048 * PAGE - 1);
	arguments[1] = huge;
	CHECK_FAILS(execv(program_path, arguments), E2BIG);
}

static void sleep_lasts_as_long_as_asked(void)
{
	int64_t start = now_ns(CLOCK_MONOTONIC);
	int64_t end = now_ns(CLOCK_REALTIME) + 20000000;

	sleep_ms(20);
	CHECK(now_ns(CLOCK_MONOTONIC) - start >= 20000000);
	end += 20000000;
	CHECK(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME,
	                      &(struct timespec){end / 1000000000, end % 1000000000}, NULL) == 0);
	CHECK(now_ns(CLOCK_REALTIME) >= end);
	CHECK_FAILS(nanosleep(&(struct timespec){0, 1000000000}, NULL), EINVAL);
	CHECK_FAILS(clock_gettime(1234, &(struct timespec){0}), EINVAL);
}

static void compute_and_touch_memory(void)
{
	fill(map_pages(100, MAP_PRIVATE), 100, 1);
	while (now_ns(CLOCK_PROCESS_CPUTIME_ID) < 30000000)
		continue;
}

static void usage_of_children_is_counted(void)
{
	struct rusage usage;

	CHECK(outcome(start_child(compute_and_touch_memory)) == 0);
	CHECK(getrusage(RUSAGE_CHILDREN, &usage) == 0);
	CHECK((usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1000000 + usage.ru_utime.tv_usec +
	              usage.ru_stime.tv_usec >=
	      20000);
	CHECK(usage.ru_minflt + usage.ru_majflt > 0 && usage.ru_maxrss > 0);
}

static void time_in_the_kernel_is_told_from_time_in_the_program(void)
{
	int zeros = open("/dev/zero", O_RDONLY);
	char *memory = map_pages(64, MAP_PRIVATE);
	struct rusage usage;
	struct tms ticks;

	alarm(60);
	while (times(&ticks) != -1 && ticks.tms_stime == 0)
		CHECK(read(zeros, memory, 64 * PAGE) > 0);
	while (times(&ticks) != -1 && ticks.tms_utime == 0)
		fill(memory, 64, 1);
	CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
	CHECK(timerisset(&usage.ru_utime) && timerisset(&usage.ru_stime));
}

static void the_system_describes_itself(void)
{
	struct sysinfo system;
	struct rlimit limit;
	char first[300], second[300];

	CHECK(sysinfo(&system) == 0 && system.freeram < system.totalram && system.totalswap > 0);
	CHECK(getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur == 8 << 20);
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){PAGE, 2 * PAGE}) == 0);
	CHECK(getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == PAGE);
	CHECK(getrandom(first, sizeof(first), 0) == sizeof(first));
	CHECK(getrandom(second, sizeof(second), 0) == sizeof(second));
	CHECK(memcmp(first, second, sizeof(first)) != 0);
	CHECK_FAILS(getrandom(first, 1, GRND_RANDOM | GRND_INSECURE), EINVAL);
	CHECK(sysconf(_SC_NPROCESSORS_ONLN) >= 1);
	CHECK_FAILS(syscall(9999), ENOSYS);
	CHECK_FAILS(syscall(-2L), ENOSYS);
}

static void leave_a_child_behind(void)
{
	int ends[2];
	char byte;

	CHECK(pipe(ends) == 0);
	if (fork() == 0) {
		CHECK(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && write(ends[1], "", 1) == 1);
		pause_for_ever();
	}
	CHECK(close(ends[1]) == 0 && read(ends[0], &byte, 1) == 1);
}

static void a_child_can_ask_to_die_with_its_parent(void)
{
	int ends[2];
	char byte;

	alarm(10);
	CHECK(pipe(ends) == 0 && outcome(start_child(leave_a_child_behind)) == 0);
	CHECK(close(ends[1]) == 0 && read(ends[0], &byte, 1) == 0);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return strcmp(argv[1], "inspect") == 0 ? inspect_after_exec(argc, argv) : 7;

	program_path = argv[0];
	RUN(wait_reports_codes_and_signals);
	RUN(waitid_can_leave_the_child);
	RUN(a_child_stops_and_continues);
	RUN(a_group_is_signalled_together);
	RUN(ignoring_sigchld_leaves_no_zombies);
	RUN(vfork_shares_memory_until_exit);
	RUN(posix_spawn_reports_a_failed_exec);
	RUN(exec_passes_on_what_it_should);
	RUN(a_failed_exec_returns);
	RUN(sleep_lasts_as_long_as_asked);
	RUN(usage_of_children_is_counted);
	RUN(time_in_the_kernel_is_told_from_time_in_the_program);
	RUN(the_system_describes_itself);
	RUN(a_child_can_ask_to_die_with_its_parent);
	return failures != 0;
}
