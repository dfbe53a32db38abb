/* epoll and eventfd. */
#include "events.h"

#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#define ROUNDS 300

static int ends[2], epoll, counter;

static void watch_pipe(int end, uint32_t events)
{
	CHECK(pipe2(ends, O_NONBLOCK) == 0);
	epoll = epoll_on(ends[end], events);
}

static bool reports_once(int poller, uint32_t events)
{
	uint32_t first = reported(poller, 0);

	return first == events && reported(poller, 0) == 0;
}

static void a_level_is_reported_for_as_long_as_it_holds(void)
{
	watch_pipe(0, EPOLLIN);
	CHECK(reported(epoll, 5) == 0);
	put_text(ends[1], "a");
	CHECK(reported(epoll, 0) == EPOLLIN && reported(epoll, 0) == EPOLLIN);
	CHECK(yields(ends[0], "a") && reported(epoll, 0) == 0);
	close(ends[1]);
	CHECK(reported(epoll, 0) == EPOLLHUP);
}

static void each_arrival_is_one_edge(void)
{
	char byte;

	watch_pipe(0, EPOLLIN | EPOLLOUT | EPOLLET);
	for (int i = 0; i < 2; i++) {
		put_text(ends[1], "ab");
		CHECK(reports_once(epoll, EPOLLIN));
	}
	CHECK(read(ends[0], &byte, 1) == 1 && reported(epoll, 0) == 0);
	CHECK(control(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLET) == 0);
	CHECK(reported(epoll, 0) == EPOLLIN);
	close(ends[1]);
	CHECK(reports_once(epoll, EPOLLIN | EPOLLHUP));
}

static void room_in_a_full_pipe_is_an_edge(void)
{
	watch_pipe(1, EPOLLIN | EPOLLOUT | EPOLLET);
	CHECK(reported(epoll, 0) == EPOLLOUT);
	put_text(ends[1], "a");
	CHECK(yields(ends[0], "a") && reported(epoll, 0) == 0);
	exhaust(ends[1], true);
	exhaust(ends[0], false);
	CHECK(reports_once(epoll, EPOLLOUT));
	close(ends[0]);
	CHECK(reported(epoll, 0) == (EPOLLOUT | EPOLLERR));
}

static void a_socket_has_edges_in_both_directions(void)
{
	CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
	epoll = epoll_on(ends[0], EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET);
	CHECK(reported(epoll, 0) == EPOLLOUT);
	exhaust(ends[0], true);
	CHECK(reported(epoll, 0) == 0);
	put_text(ends[1], "a");
	CHECK(reported(epoll, 0) == EPOLLIN && yields(ends[0], "a"));
	exhaust(ends[1], false);
	CHECK(reports_once(epoll, EPOLLOUT));
	CHECK(shutdown(ends[1], SHUT_WR) == 0);
	CHECK(reported(epoll, 0) == (EPOLLIN | EPOLLOUT | EPOLLRDHUP));
}

static void a_one_shot_is_silent_until_it_is_armed_again(void)
{
	watch_pipe(0, EPOLLIN | EPOLLONESHOT);
	put_text(ends[1], "a");
	CHECK(reported(epoll, 0) == EPOLLIN);
	close(ends[1]);
	CHECK(reported(epoll, 0) == 0);
	CHECK(control(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLONESHOT) == 0);
	CHECK(reports_once(epoll, EPOLLIN | EPOLLHUP));
}

static void a_watch_lasts_as_long_as_its_open_file(void)
{
	watch_pipe(0, EPOLLIN);
	put_text(ends[1], "a");

	int copy = dup(ends[0]);

	CHECK(close(ends[0]) == 0 && reported(epoll, 0) == EPOLLIN);
	CHECK_FAILS(control(epoll, EPOLL_CTL_DEL, copy, 0), ENOENT);
	CHECK(close(copy) == 0 && reported(epoll, 0) == 0);
	CHECK(polled(ends[1]) & POLLERR);
	CHECK(eventfd(1, 0) == ends[0] && control(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN) == 0);
	CHECK(epoll_ctl(epoll, EPOLL_CTL_DEL, ends[0], NULL) == 0 && reported(epoll, 0) == 0);
}

static void ready_files_take_turns(void)
{
	struct epoll_event event;
	uint32_t seen = 0;

	epoll = epoll_create(1);
	for (int i = 0; i < 5; i++)
		CHECK(control(epoll, EPOLL_CTL_ADD, eventfd(1, 0), EPOLLIN) == 0);
	for (int i = 0; i < 5; i++) {
		CHECK(epoll_wait(epoll, &event, 1, 0) == 1);
		seen |= 1U << event.data.fd;
	}
	CHECK(__builtin_popcount(seen) == 5);
}

static void an_epoll_can_be_polled_and_watched(void)
{
	watch_pipe(0, EPOLLIN);

	int outer = epoll_on(epoll, EPOLLIN | EPOLLET);

	CHECK(polled(epoll) == 0 && reported(outer, 0) == 0);
	for (int i = 0; i < 2; i++) {
		put_text(ends[1], "a");
		CHECK(polled(epoll) == POLLIN && polled(outer) == POLLIN);
		CHECK(reports_once(outer, EPOLLIN));
	}
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, outer, EPOLLIN), ELOOP);
	put_text(ends[1], "a");
	CHECK(close(epoll) == 0 && reported(outer, 0) == 0);
}

static void bad_requests_are_refused(void)
{
	struct epoll_event event;

	watch_pipe(0, EPOLLIN);
	CHECK_FAILS(epoll_create1(1), EINVAL);
	CHECK_FAILS(epoll_create(0), EINVAL);
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN), EEXIST);
	CHECK_FAILS(control(epoll, EPOLL_CTL_MOD, ends[1], EPOLLIN), ENOENT);
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN), EINVAL);
	CHECK_FAILS(control(epoll, 9, ends[0], EPOLLIN), EINVAL);
	CHECK_FAILS(control(ends[1], EPOLL_CTL_ADD, ends[0], EPOLLIN), EINVAL);
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, 99, EPOLLIN), EBADF);
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, memfd_create("", 0), EPOLLIN), EPERM);
	CHECK_FAILS(control(epoll, EPOLL_CTL_ADD, open("/dev/null", O_RDONLY), EPOLLIN), EPERM);
	CHECK_FAILS(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_epoll_pwait, epoll, &event, 0, 0, NULL, 8), EINVAL);
	CHECK_FAILS(epoll_wait(ends[0], &event, 1, 0), EINVAL);
	CHECK_FAILS(read(epoll, &event, sizeof(event)), EINVAL);
	put_text(ends[1], "a");
	CHECK_FAILS(syscall(SYS_epoll_pwait, epoll, PAGE, 1, 0, NULL, 8), EFAULT);
	CHECK(fcntl(epoll_create1(EPOLL_CLOEXEC), F_GETFD) == FD_CLOEXEC);
}

static void a_wait_ends_at_its_time_or_on_a_signal_that_it_lets_in(void)
{
	int64_t start = now_ns(CLOCK_MONOTONIC);
	struct epoll_event event;
	sigset_t none, one;

	watch_pipe(0, EPOLLIN);
	CHECK(reported(epoll, 10) == 0);
	CHECK(epoll_pwait2(epoll, &event, 1, &(struct timespec){0, 10000000}, NULL) == 0);
	CHECK(now_ns(CLOCK_MONOTONIC) - start >= 20000000);

	sigemptyset(&none);
	one = none;
	sigaddset(&one, SIGUSR1);
	catch_signal(SIGUSR1, ignore_signal, SA_RESTART);
	CHECK(sigprocmask(SIG_BLOCK, &one, NULL) == 0 && raise(SIGUSR1) == 0);
	CHECK_FAILS(epoll_pwait(epoll, &event, 1, PATIENCE_MS, &none), EINTR);
	CHECK(sigprocmask(SIG_BLOCK, NULL, &one) == 0 && sigismember(&one, SIGUSR1));
}

static void await_input(void)
{
	CHECK(reported(epoll, PATIENCE_MS) == EPOLLIN);
}

static void a_sleeper_sees_a_watch_that_another_process_adds(void)
{
	counter = eventfd(1, 0);
	epoll = epoll_create1(0);

	pid_t child = start_child(await_input);

	await_sleep(child);
	CHECK(control(epoll, EPOLL_CTL_ADD, counter, EPOLLIN) == 0 && outcome(child) == 0);
}

static void an_eventfd_adds_up(void)
{
	eventfd_t value;

	counter = eventfd(2, EFD_NONBLOCK | EFD_CLOEXEC);
	CHECK(fcntl(counter, F_GETFD) == FD_CLOEXEC);
	CHECK(eventfd_write(counter, 1ULL << 40) == 0 && polled(counter) == (POLLIN | POLLOUT));
	CHECK(eventfd_read(counter, &value) == 0 && value == (1ULL << 40) + 2);
	CHECK_FAILS(eventfd_read(counter, &value), EAGAIN);
	CHECK(eventfd_write(counter, UINT64_MAX - 1) == 0 && polled(counter) == POLLIN);
	CHECK_FAILS(eventfd_write(counter, 1), EAGAIN);
	CHECK_FAILS(eventfd_write(counter, UINT64_MAX), EINVAL);
	CHECK_FAILS(read(counter, &value, 4), EINVAL);
	CHECK_FAILS(write(counter, &value, 4), EINVAL);
	CHECK_FAILS(eventfd(0, 2), EINVAL);
}

static void take_one(void)
{
	eventfd_t value;

	CHECK(eventfd_read(counter, &value) == 0 && value == 1);
}

static void a_semaphore_gives_one_at_a_time(void)
{
	counter = eventfd(0, EFD_SEMAPHORE);

	pid_t child = start_child(take_one);

	await_sleep(child);
	CHECK(eventfd_write(counter, 2) == 0 && outcome(child) == 0);
	take_one();
	CHECK(polled(counter) == POLLOUT);
}

static void *answer(void *poller)
{
	for (int round = 0; round < ROUNDS; round++) {
		CHECK(reported(*(int *)poller, PATIENCE_MS) == EPOLLIN);
		CHECK(eventfd_write(counter, 1) == 0);
	}
	return NULL;
}

/* As in libuv and mio, nobody reads what wakes them. */
static void no_edge_is_lost_between_threads(void)
{
	pthread_t thread;

	CHECK(pipe(ends) == 0);
	put_text(ends[1], "a");
	counter = eventfd(1, 0);
	epoll = epoll_on(counter, EPOLLIN | EPOLLET);

	int other = epoll_on(ends[0], EPOLLIN | EPOLLET);

	CHECK(reports_once(epoll, EPOLLIN) && reports_once(other, EPOLLIN));
	CHECK(pthread_create(&thread, NULL, answer, &other) == 0);
	for (int round = 0; round < ROUNDS; round++) {
		put_text(ends[1], "a");
		await_input();
	}
	CHECK(pthread_join(thread, NULL) == 0);
}

/* Two threads use the same few numbers, so each closes what the other is adding or waiting on. */
static void *churn(void *seed)
{
	unsigned state = (uintptr_t)seed;
	struct epoll_event events[4];

	for (int round = 0; round < 4 * ROUNDS; round++) {
		int one = 20 + rand_r(&state) % 4, other = 20 + rand_r(&state) % 4;
		int made = round % 2 ? eventfd(1, 0) : epoll_create1(0);

		CHECK(made >= 0 && dup2(made, one) == one && close(made) == 0);
		control(one, EPOLL_CTL_ADD, other, EPOLLIN | (round % 3 ? EPOLLET : 0));
		control(other, EPOLL_CTL_ADD, one, EPOLLIN);
		CHECK(epoll_wait(other, events, 4, 0) >= 0 || errno == EINVAL || errno == EBADF);
	}
	return NULL;
}

static void files_may_be_closed_while_they_are_being_watched(void)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, churn, (void *)1) == 0);
	churn((void *)2);
	CHECK(pthread_join(thread, NULL) == 0);
}

int main(void)
{
	RUN(a_level_is_reported_for_as_long_as_it_holds);
	RUN(each_arrival_is_one_edge);
	RUN(room_in_a_full_pipe_is_an_edge);
	RUN(a_socket_has_edges_in_both_directions);
	RUN(a_one_shot_is_silent_until_it_is_armed_again);
	RUN(a_watch_lasts_as_long_as_its_open_file);
	RUN(ready_files_take_turns);
	RUN(an_epoll_can_be_polled_and_watched);
	RUN(bad_requests_are_refused);
	RUN(a_wait_ends_at_its_time_or_on_a_signal_that_it_lets_in);
	RUN(a_sleeper_sees_a_watch_that_another_process_adds);
	RUN(an_eventfd_adds_up);
	RUN(a_semaphore_gives_one_at_a_time);
	RUN(no_edge_is_lost_between_threads);
	RUN(files_may_be_closed_while_they_are_being_watched);
	return failures != 0;
}
