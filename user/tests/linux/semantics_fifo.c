/* FIFOs in /tmp. */
#include "events.h"

#include <sys/stat.h>

#define FIFO "/tmp/fifo"

static void make_fifo(void)
{
	unlink(FIFO);
	CHECK(mkfifo(FIFO, 0666) == 0);
}

static void mknod_makes_fifos_and_files(void)
{
	struct stat status;

	umask(022);
	make_fifo();
	CHECK(stat(FIFO, &status) == 0 && status.st_mode == (S_IFIFO | 0644));
	CHECK_FAILS(mkfifo(FIFO, 0666), EEXIST);
	CHECK_FAILS(truncate(FIFO, 0), EINVAL);
	CHECK(close(open(FIFO, O_PATH)) == 0 && unlink(FIFO) == 0);
	CHECK(mknod(FIFO, 0600, 0) == 0);
	CHECK(stat(FIFO, &status) == 0 && status.st_mode == (S_IFREG | 0600));
}

static void read_greeting(void)
{
	int reader = open(FIFO, O_RDONLY);

	CHECK(yields(reader, "hello") && yields(reader, ""));
}

static void write_greeting(void)
{
	int writer = open(FIFO, O_WRONLY | O_CREAT | O_TRUNC, 0600);

	put_text(writer, "hello");
	close(writer);
}

static void each_end_waits_for_the_other(void)
{
	make_fifo();
	for (int reads_first = 0; reads_first < 2; reads_first++) {
		pid_t child = start_child(reads_first ? read_greeting : write_greeting);

		await_sleep(child);
		(reads_first ? write_greeting : read_greeting)();
		CHECK(outcome(child) == 0);
	}
}

static void be_interrupted(void)
{
	catch_signal(SIGUSR1, ignore_signal, 0);
	CHECK_FAILS(open(FIFO, O_RDONLY), EINTR);
	CHECK_FAILS(open(FIFO, O_WRONLY | O_NONBLOCK), ENXIO);
}

static void a_signal_ends_the_wait_and_leaves_no_reader(void)
{
	make_fifo();

	pid_t child = start_child(be_interrupted);

	await_sleep(child);
	CHECK(kill(child, SIGUSR1) == 0 && outcome(child) == 0);
}

static void a_reader_sees_a_hang_up_only_after_the_last_writer(void)
{
	make_fifo();
	CHECK_FAILS(open(FIFO, O_WRONLY | O_NONBLOCK), ENXIO);

	int reader = open(FIFO, O_RDONLY | O_NONBLOCK);

	CHECK(polled(reader) == 0 && yields(reader, ""));

	int writers[] = {open(FIFO, O_WRONLY | O_NONBLOCK), open(FIFO, O_WRONLY)};

	CHECK(close(writers[0]) == 0 && polled(reader) == 0);
	CHECK_FAILS(read(reader, &(char){0}, 1), EAGAIN);
	CHECK(close(writers[1]) == 0 && polled(reader) == POLLHUP);
	CHECK(polled(open(FIFO, O_RDONLY | O_NONBLOCK)) == 0);
	write_greeting();
	CHECK(yields(reader, "hello"));
}

static void what_it_holds_lasts_while_it_is_open(void)
{
	make_fifo();

	int both = open(FIFO, O_RDWR);

	put_text(both, "lost");
	CHECK(polled(both) == (POLLIN | POLLOUT) && close(both) == 0);
	both = open(FIFO, O_RDWR);
	CHECK(polled(both) == POLLOUT);
	put_text(both, "kept");
	make_fifo();
	CHECK(polled(open(FIFO, O_RDWR)) == POLLOUT && yields(both, "kept"));
	CHECK_FAILS(lseek(both, 0, SEEK_SET), ESPIPE);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, both, 0), ENODEV);
}

int main(void)
{
	RUN(mknod_makes_fifos_and_files);
	RUN(each_end_waits_for_the_other);
	RUN(a_signal_ends_the_wait_and_leaves_no_reader);
	RUN(a_reader_sees_a_hang_up_only_after_the_last_writer);
	RUN(what_it_holds_lasts_while_it_is_open);
	return failures != 0 || unlink(FIFO) != 0;
}
