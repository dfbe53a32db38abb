/* Signals: handlers, masks, stacks, timers and interrupted calls. */
#include "proc_files.h"

#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <sys/time.h>

static volatile int calls;
static siginfo_t last_info;
static int pipe_ends[2];

static void count(int signal, siginfo_t *info, void *context)
{
	(void)signal;
	(void)context;
	last_info = *info;
	calls++;
}

static void mask(int how, int signal)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, signal);
	CHECK(sigprocmask(how, &set, NULL) == 0);
}

static bool is_blocked(int signal)
{
	sigset_t set;

	return sigprocmask(SIG_BLOCK, NULL, &set) == 0 && sigismember(&set, signal);
}

static void alarm_every_ms(long milliseconds)
{
	struct timeval period = {0, milliseconds * 1000};

	CHECK(setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL) == 0);
}

static void a_handler_learns_the_sender(void)
{
	catch_signal(SIGUSR1, count, SA_RESETHAND);
	CHECK(kill(getpid(), SIGUSR1) == 0);
	CHECK(calls == 1 && last_info.si_code == SI_USER && last_info.si_pid == getpid());
	CHECK(signal(SIGUSR1, SIG_DFL) == SIG_DFL);
	CHECK(signal(SIGKILL, SIG_IGN) == SIG_ERR);
	CHECK_FAILS(kill(getpid(), 65), EINVAL);
}

static void a_blocked_signal_waits(void)
{
	sigset_t set;

	catch_signal(SIGUSR1, count, 0);
	mask(SIG_BLOCK, SIGUSR1);
	raise(SIGUSR1);
	raise(SIGUSR1);
	CHECK(calls == 0 && sigpending(&set) == 0 && sigismember(&set, SIGUSR1));
	mask(SIG_UNBLOCK, SIGUSR1);
	CHECK(calls == 1);
}

static void check_own_signal_is_blocked(int signal)
{
	calls += is_blocked(signal);
}

static void a_handler_blocks_its_own_signal(void)
{
	signal(SIGUSR1, check_own_signal_is_blocked);
	raise(SIGUSR1);
	CHECK(calls == 1 && !is_blocked(SIGUSR1));
}

static void sigsuspend_sees_a_child_end(void)
{
	sigset_t none;

	catch_signal(SIGCHLD, count, 0);
	mask(SIG_BLOCK, SIGCHLD);
	sigemptyset(&none);

	pid_t child = start_child(abort);

	CHECK_FAILS(sigsuspend(&none), EINTR);
	CHECK(calls == 1 && is_blocked(SIGCHLD));
	CHECK(last_info.si_pid == child && last_info.si_status == SIGABRT);
}

static void ppoll_changes_the_mask_only_while_it_waits(void)
{
	const struct timespec brief = {0, 1000000};
	sigset_t none;

	catch_signal(SIGUSR1, count, SA_RESTART);
	mask(SIG_BLOCK, SIGUSR1);
	sigemptyset(&none);
	CHECK(ppoll(NULL, 0, &brief, &none) == 0 && is_blocked(SIGUSR1));
	raise(SIGUSR1);
	CHECK_FAILS(ppoll(NULL, 0, NULL, &none), EINTR);
	CHECK(calls == 1 && is_blocked(SIGUSR1));
}

static void sigtimedwait_takes_a_signal_or_times_out(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGALRM);
	mask(SIG_BLOCK, SIGALRM);
	CHECK_FAILS(sigtimedwait(&set, NULL, &(struct timespec){0, 1000000}), EAGAIN);
	alarm_every_ms(10);
	CHECK(sigwaitinfo(&set, NULL) == SIGALRM);
}

static void write_on_third_call(int signal, siginfo_t *info, void *context)
{
	count(signal, info, context);
	if (calls == 3)
		CHECK(write(pipe_ends[1], "x", 1) == 1);
}

static void a_read_restarts_only_with_sa_restart(void)
{
	char byte;

	CHECK(pipe(pipe_ends) == 0);
	catch_signal(SIGALRM, write_on_third_call, SA_RESTART);
	alarm_every_ms(10);
	CHECK(read(pipe_ends[0], &byte, 1) == 1);
	catch_signal(SIGALRM, count, 0);
	CHECK_FAILS(read(pipe_ends[0], &byte, 1), EINTR);
}

static void a_sleep_reports_the_time_left(void)
{
	struct timespec left;

	CHECK(alarm(100) == 0 && alarm(0) >= 90);
	catch_signal(SIGALRM, count, SA_RESTART);
	alarm_every_ms(10);
	CHECK_FAILS(nanosleep(&(struct timespec){100, 0}, &left), EINTR);
	CHECK(left.tv_sec > 50 && left.tv_sec <= 100);
}

static void spoil_registers(int signal, siginfo_t *info, void *context)
{
	static volatile double junk[8];

	count(signal, info, context);
	for (int i = 0; i < 8; i++)
		junk[i] = junk[(i + 1) % 8] * 3.5 + calls;
}

static void handlers_preserve_floating_point_state(void)
{
	double sum = 0;
	long rounds = 0;

	catch_signal(SIGALRM, spoil_registers, 0);
	alarm_every_ms(2);
	for (; calls < 20; rounds++)
		sum += 0.25;
	CHECK(sum == (double)rounds / 4);
}

static void allow_access(int signal, siginfo_t *info, void *context)
{
	count(signal, info, context);
	CHECK(mprotect((void *)((uintptr_t)info->si_addr & -PAGE), PAGE, READ_WRITE) == 0);
}

static void a_fault_is_retried_after_its_handler(void)
{
	volatile char *memory = map_pages(2, MAP_PRIVATE);

	CHECK(mprotect((void *)memory, 2 * PAGE, PROT_NONE) == 0);
	catch_signal(SIGSEGV, allow_access, 0);
	memory[1] = 5;
	memory[PAGE] = 6;
	CHECK(calls == 2 && memory[1] == 5 && memory[PAGE] == 6);
}

static void skip_instruction(int signal, siginfo_t *info, void *context)
{
	count(signal, info, context);
	((ucontext_t *)context)->uc_mcontext.pc += 4;
}

static void a_handler_can_change_the_context(void)
{
	catch_signal(SIGILL, skip_instruction, 0);
	catch_signal(SIGTRAP, skip_instruction, 0);
	__asm__ volatile("udf #0; brk #0" ::: "memory");
	CHECK(calls == 2 && last_info.si_signo == SIGTRAP);
}

static void overflow_the_stack(void)
{
	for (;;)
		*(volatile char *)alloca(16 * PAGE) = 1;
}

static void exit_if_on_alternate_stack(int signal, siginfo_t *info, void *context)
{
	stack_t stack;

	count(signal, info, context);
	_exit(sigaltstack(NULL, &stack) != 0 || stack.ss_flags != SS_ONSTACK);
}

static void stack_overflow_needs_an_alternate_stack(void)
{
	stack_t stack = {.ss_sp = map_pages(16, MAP_PRIVATE), .ss_size = 16 * PAGE};

	catch_signal(SIGSEGV, exit_if_on_alternate_stack, SA_ONSTACK);
	CHECK(outcome(start_child(overflow_the_stack)) == -SIGSEGV);
	CHECK(sigaltstack(&stack, NULL) == 0);
	CHECK(outcome(start_child(overflow_the_stack)) == 0);
}

static void write_to_a_hole(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	munmap(memory, PAGE);
	*(volatile char *)memory = 1;
}

static void a_fault_cannot_be_ignored_or_blocked(void)
{
	signal(SIGSEGV, SIG_IGN);
	CHECK(outcome(start_child(write_to_a_hole)) == -SIGSEGV);
	catch_signal(SIGSEGV, count, 0);
	mask(SIG_BLOCK, SIGSEGV);
	CHECK(outcome(start_child(write_to_a_hole)) == -SIGSEGV);
}

static void write_to_a_broken_pipe(void)
{
	CHECK(pipe(pipe_ends) == 0 && close(pipe_ends[0]) == 0);
	CHECK_FAILS(write(pipe_ends[1], "x", 1), EPIPE);
}

static void a_broken_pipe_raises_sigpipe(void)
{
	CHECK(outcome(start_child(write_to_a_broken_pipe)) == -SIGPIPE);
	signal(SIGPIPE, SIG_IGN);
	write_to_a_broken_pipe();
}

static void a_timer_goes_on_once_its_signal_is_taken(void)
{
	struct itimerval setting;

	mask(SIG_BLOCK, SIGALRM);
	alarm_every_ms(5);
	sleep_ms(20);
	CHECK(getitimer(ITIMER_REAL, &setting) == 0 && setting.it_interval.tv_usec == 5000);
	catch_signal(SIGALRM, count, 0);
	mask(SIG_UNBLOCK, SIGALRM);
	while (calls < 3)
		pause();
}

static void a_timed_futex_wait_is_never_restarted(void)
{
	uint32_t word = 0;

	catch_signal(SIGALRM, count, SA_RESTART);
	alarm_every_ms(20);
	CHECK_FAILS(syscall(SYS_futex, &word, FUTEX_WAIT, 0, &(struct timespec){5, 0}), EINTR);
}

static void ppoll_without_a_wait_lets_a_signal_in(void)
{
	sigset_t none;

	catch_signal(SIGUSR1, count, 0);
	mask(SIG_BLOCK, SIGUSR1);
	CHECK(sigemptyset(&none) == 0 && raise(SIGUSR1) == 0);
	CHECK_FAILS(ppoll(NULL, 0, &(struct timespec){0}, &none), EINTR);
	CHECK(calls == 1);
}

static void a_real_time_signal_is_taken_as_often_as_it_was_sent(void)
{
	catch_signal(SIGRTMIN, count, 0);
	mask(SIG_BLOCK, SIGRTMIN);
	for (int i = 0; i < 3; i++)
		CHECK(kill(getpid(), SIGRTMIN) == 0 && raise(SIGRTMIN) == 0);
	mask(SIG_UNBLOCK, SIGRTMIN);
	CHECK(calls == 6 && last_info.si_pid == getpid());
}

static const struct timespec long_wait = {2, 0};

static void wait_in_nanosleep(void)
{
	CHECK(syscall(SYS_nanosleep, &long_wait, NULL) == 0);
}

static void wait_in_clock_nanosleep(void)
{
	CHECK(clock_nanosleep(CLOCK_MONOTONIC, 0, &long_wait, NULL) == 0);
}

static void wait_on_a_futex(void)
{
	CHECK_FAILS(syscall(SYS_futex, &(uint32_t){0}, FUTEX_WAIT, 0, &long_wait), ETIMEDOUT);
}

/* Linux gives up with EINTR at the stop. */
static void wait_in_sigtimedwait(void)
{
	CHECK(sigtimedwait(&(sigset_t){0}, NULL, &long_wait) == -1);
}

static void stop_once_asleep(pid_t child)
{
	while (!strstr(text_of(file_of(child, "stat")), ") S "))
		sched_yield();
	CHECK(kill(child, SIGSTOP) == 0 && waitpid(child, NULL, WUNTRACED) == child);
}

/* A wait that began again could not end in less than its whole time. */
static void a_stopped_and_continued_wait_keeps_its_deadline(void)
{
	const pid_t children[] = {start_child(wait_in_nanosleep),
	                          start_child(wait_in_clock_nanosleep),
	                          start_child(wait_on_a_futex), start_child(wait_in_sigtimedwait)};
	const size_t total = sizeof(children) / sizeof(children[0]);

	for (size_t i = 0; i < total; i++)
		stop_once_asleep(children[i]);
	wait_in_nanosleep();

	int64_t continued_ns = now_ns(CLOCK_MONOTONIC);

	for (size_t i = 0; i < total; i++)
		CHECK(kill(children[i], SIGCONT) == 0 && outcome(children[i]) == 0);
	CHECK(now_ns(CLOCK_MONOTONIC) - continued_ns < long_wait.tv_sec * 1000000000LL);
}

static void sleep_briefly(int signal, siginfo_t *info, void *context)
{
	int64_t start_ns = now_ns(CLOCK_MONOTONIC);

	sleep_ms(5);
	CHECK(now_ns(CLOCK_MONOTONIC) - start_ns >= 5000000);
	calls++;
}

static void a_wait_does_not_inherit_the_deadline_of_an_earlier_one(void)
{
	sleep_ms(1);
	sleep_briefly(0, NULL, NULL);
	catch_signal(SIGALRM, sleep_briefly, 0);
	alarm_every_ms(50);
	CHECK_FAILS(nanosleep(&(struct timespec){1000, 0}, NULL), EINTR);
	CHECK(calls >= 2);
}

int main(void)
{
	RUN(a_handler_learns_the_sender);
	RUN(a_blocked_signal_waits);
	RUN(a_handler_blocks_its_own_signal);
	RUN(sigsuspend_sees_a_child_end);
	RUN(ppoll_changes_the_mask_only_while_it_waits);
	RUN(sigtimedwait_takes_a_signal_or_times_out);
	RUN(a_read_restarts_only_with_sa_restart);
	RUN(a_sleep_reports_the_time_left);
	RUN(handlers_preserve_floating_point_state);
	RUN(a_fault_is_retried_after_its_handler);
	RUN(a_handler_can_change_the_context);
	RUN(stack_overflow_needs_an_alternate_stack);
	RUN(a_fault_cannot_be_ignored_or_blocked);
	RUN(a_broken_pipe_raises_sigpipe);
	RUN(a_timer_goes_on_once_its_signal_is_taken);
	RUN(a_timed_futex_wait_is_never_restarted);
	RUN(ppoll_without_a_wait_lets_a_signal_in);
	RUN(a_real_time_signal_is_taken_as_often_as_it_was_sent);
	RUN(a_stopped_and_continued_wait_keeps_its_deadline);
	RUN(a_wait_does_not_inherit_the_deadline_of_an_earlier_one);
	return failures != 0;
}
