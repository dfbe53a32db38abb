/* Descriptors, pipes, devices, and waiting for them. */
#include "semantics.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/stat.h>

#define STREAM_PAGES 100

static int ends[2];

static void write_stream(void)
{
	char *data = map_pages(STREAM_PAGES, MAP_PRIVATE);

	fill(data, STREAM_PAGES, 1);
	CHECK(write(ends[1], data, 77) == 77);
	CHECK(write(ends[1], data + 77, STREAM_PAGES * PAGE - 77) == STREAM_PAGES * PAGE - 77);
}

static void a_pipe_carries_more_than_it_holds_and_then_ends(void)
{
	char *data = map_pages(STREAM_PAGES + 2, MAP_PRIVATE);
	size_t total = 0;

	CHECK(pipe(ends) == 0);

	pid_t writer = start_child(write_stream);
	close(ends[1]);
	for (ssize_t got; (got = read(ends[0], data + total, 5000)) > 0;)
		total += got;
	CHECK(total == STREAM_PAGES * PAGE && is_filled(data, STREAM_PAGES, 1));
	CHECK(outcome(writer) == 0);
}

static void a_nonblocking_pipe_never_waits(void)
{
	char *data = map_pages(STREAM_PAGES, MAP_PRIVATE);
	struct stat status;
	int waiting;

	CHECK(pipe2(ends, O_NONBLOCK) == 0);
	CHECK_FAILS(read(ends[0], data, 1), EAGAIN);
	CHECK(write(ends[1], data, STREAM_PAGES * PAGE) == 16 * PAGE);
	CHECK(read(ends[0], data, 10) == 10);
	CHECK_FAILS(write(ends[1], data, 11), EAGAIN);
	CHECK(ioctl(ends[0], FIONREAD, &waiting) == 0 && waiting == 16 * PAGE - 10);
	CHECK(fstat(ends[0], &status) == 0 && S_ISFIFO(status.st_mode) && !isatty(ends[0]));
	CHECK_FAILS(lseek(ends[0], 0, SEEK_SET), ESPIPE);
}

static void write_a_byte(void)
{
	CHECK(write(ends[1], "x", 1) == 1);
}

static void a_pipe_without_a_reader_raises_sigpipe(void)
{
	CHECK(pipe(ends) == 0 && close(ends[0]) == 0);
	CHECK(outcome(start_child(write_a_byte)) == -SIGPIPE);
	signal(SIGPIPE, SIG_IGN);
	CHECK_FAILS(write(ends[1], "x", 1), EPIPE);
}

static void write_a_byte_soon(void)
{
	sleep_ms(30);
	write_a_byte();
}

static void poll_waits_for_data_or_its_time_out(void)
{
	CHECK(pipe(ends) == 0);

	struct pollfd list[] = {{ends[0], POLLIN, 0}, {-1, POLLIN, 0}, {99, POLLIN, 0}};
	int64_t start = now_ns(CLOCK_MONOTONIC);
	CHECK(poll(list, 2, 20) == 0 && now_ns(CLOCK_MONOTONIC) - start >= 20000000);

	pid_t writer = start_child(write_a_byte_soon);
	CHECK(poll(list, 2, -1) == 1 && list[0].revents == POLLIN && outcome(writer) == 0);
	CHECK(close(ends[1]) == 0 && poll(list, 3, -1) == 2);
	CHECK(list[0].revents == (POLLIN | POLLHUP) && list[2].revents == POLLNVAL);
}

static void select_keeps_the_ready_descriptors(void)
{
	fd_set readers, writers;

	CHECK(pipe(ends) == 0);
	FD_ZERO(&readers);
	FD_ZERO(&writers);
	FD_SET(ends[0], &readers);
	FD_SET(ends[1], &writers);
	CHECK(select(FD_SETSIZE, &readers, &writers, NULL, NULL) == 1);
	CHECK(!FD_ISSET(ends[0], &readers) && FD_ISSET(ends[1], &writers));
	FD_SET(40, &readers);
	CHECK_FAILS(select(41, &readers, NULL, NULL, NULL), EBADF);
}

static void ignore(int signal, siginfo_t *info, void *context)
{
	(void)signal;
	(void)info;
	(void)context;
}

static void ppoll_lets_a_blocked_signal_in(void)
{
	sigset_t set;

	catch_signal(SIGUSR1, ignore, SA_RESTART);
	sigfillset(&set);
	CHECK(sigprocmask(SIG_BLOCK, &set, NULL) == 0 && raise(SIGUSR1) == 0);
	sigemptyset(&set);
	CHECK_FAILS(ppoll(NULL, 0, NULL, &set), EINTR);
}

static void descriptors_are_the_lowest_free_and_run_out(void)
{
	struct rlimit limit;
	int last = dup3(1, 9, O_CLOEXEC);

	CHECK(last == 9 && fcntl(9, F_GETFD) == FD_CLOEXEC && fcntl(9, F_DUPFD, 9) == 10);
	CHECK(fcntl(10, F_GETFD) == 0 && close(0) == 0 && open("/dev/null", O_RDONLY) == 0);
	for (int next; (next = dup(0)) >= 0;)
		last = next;
	CHECK(errno == EMFILE && getrlimit(RLIMIT_NOFILE, &limit) == 0);
	CHECK(last == (int)limit.rlim_cur - 1 && close(last) == 0);
	CHECK_FAILS(pipe(ends), EMFILE);
	CHECK(dup(0) == last);
}

static void devices_do_what_their_names_say(void)
{
	char *data = map_pages(2, MAP_PRIVATE);
	int null = open("/dev/null", O_RDWR | O_TRUNC);
	int zero = open("/dev/zero", O_RDWR);
	int random = open("/dev/urandom", O_RDONLY);

	CHECK(write(null, data, PAGE) == PAGE && read(null, data, 1) == 0);
	CHECK(read(random, data, 2 * PAGE) == 2 * PAGE && memcmp(data, data + PAGE, PAGE) != 0);
	CHECK(read(zero, data, 2 * PAGE) == 2 * PAGE && is_zero(data, 2 * PAGE));
	CHECK(is_zero(mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, zero, 0), PAGE));
	CHECK_FAILS(write(open("/dev/full", O_WRONLY), data, 1), ENOSPC);
	CHECK(isatty(open("/dev/console", O_RDWR)) && !isatty(null));
}

int main(void)
{
	RUN(a_pipe_carries_more_than_it_holds_and_then_ends);
	RUN(a_nonblocking_pipe_never_waits);
	RUN(a_pipe_without_a_reader_raises_sigpipe);
	RUN(poll_waits_for_data_or_its_time_out);
	RUN(select_keeps_the_ready_descriptors);
	RUN(ppoll_lets_a_blocked_signal_in);
	RUN(descriptors_are_the_lowest_free_and_run_out);
	RUN(devices_do_what_their_names_say);
	return failures;
}
