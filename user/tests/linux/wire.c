/*
 * wire pipes|sockets|watches PAGES: makes the kernel hold about that much memory for it, then
 * touches a page of its own.
 * wire rounds: does a little of each and closes it all, again and again.
 * wire keys: echoes two typed lines, each of which must be an edge.
 * wire bounds: checks what Ebb refuses and Linux allows.
 */
#include "events.h"

#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>

#define WATCH_BYTES   80
#define FILES_WATCHED 128

static void fill_buffers(bool in_sockets, int pages)
{
	static char block[PAGE];
	int ends[2];

	while (pages > 0) {
		CHECK((in_sockets ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends)
		                  : pipe2(ends, O_NONBLOCK)) == 0);
		while (write(ends[1], block, PAGE) > 0)
			pages--;
	}
}

/* Returns 0, or the error that stopped it. */
static int add_watches(int count)
{
	int first = eventfd(0, 0), epoll = -1;

	for (int i = 1; i < FILES_WATCHED; i++)
		CHECK(dup(first) == first + i);
	for (int i = 0; i < count; i++) {
		if (i % FILES_WATCHED == 0)
			epoll = epoll_create1(0);
		if (control(epoll, EPOLL_CTL_ADD, first + i % FILES_WATCHED, EPOLLIN) != 0)
			return errno;
	}
	return 0;
}

static void close_all(void)
{
	for (int descriptor = 3; descriptor < 256; descriptor++)
		close(descriptor);
}

static void go_round(void)
{
	for (int round = 0; round < 20; round++) {
		CHECK(mkfifo("/tmp/wire", 0600) == 0);
		CHECK_FAILS(open("/tmp/wire", O_WRONLY | O_NONBLOCK), ENXIO);
		exhaust(open("/tmp/wire", O_RDWR | O_NONBLOCK), true);
		CHECK(unlink("/tmp/wire") == 0);
		fill_buffers(true, 16);
		CHECK(add_watches(500) == 0);
		close_all();
	}
}

static void check_bounds(void)
{
	int inner = epoll_create1(0), middle = epoll_on(inner, EPOLLIN), pair[2];
	char credentials[CMSG_SPACE(sizeof(int))] = "";

	CHECK_FAILS(control(epoll_create1(0), EPOLL_CTL_ADD, middle, EPOLLIN), ELOOP);
	CHECK_FAILS(control(inner, EPOLL_CTL_ADD, epoll_create1(0), EPOLLIN), ELOOP);
	CHECK_FAILS(socket(AF_INET, SOCK_STREAM, 0), EAFNOSUPPORT);
	CHECK_FAILS(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair), ESOCKTNOSUPPORT);
	CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);

	struct msghdr message = {.msg_control = credentials, .msg_controllen = sizeof(credentials)};

	CHECK_FAILS(sendmsg(pair[0], &message, 0), EOPNOTSUPP);
	CHECK_FAILS(mkfifo("/boot/fifo", 0600), EPERM);
	CHECK_FAILS(mknod("/tmp/null", S_IFCHR | 0600, 0x103), EPERM);
	CHECK(add_watches(INT32_MAX) == ENOSPC);
	for (int i = 0; i < 2; i++) {
		CHECK_FAILS(syscall(SYS_inotify_init1, 0), ENOSYS);
		CHECK_FAILS(syscall(9000 + i), ENOSYS);
	}
}

static void echo_lines(void)
{
	int epoll = epoll_on(STDIN_FILENO, EPOLLIN | EPOLLET);

	for (int i = 0; i < 2; i++) {
		char line[32] = "";

		CHECK(reported(epoll, 0) == 0);
		dprintf(STDOUT_FILENO, "line %d? ", i);
		CHECK(reported(epoll, -1) == EPOLLIN && reported(epoll, 0) == 0);
		CHECK(read(STDIN_FILENO, line, sizeof(line) - 1) > 0);
		dprintf(STDOUT_FILENO, "got %s", line);
	}
}

int main(int count, char **words)
{
	int pages = count == 3 ? atoi(words[2]) : 0;

	CHECK(count >= 2);
	if (strcmp(words[1], "bounds") == 0)
		check_bounds();
	else if (strcmp(words[1], "keys") == 0)
		echo_lines();
	else if (strcmp(words[1], "rounds") == 0)
		go_round();
	else if (strcmp(words[1], "watches") == 0)
		CHECK(add_watches(pages * (int)PAGE / WATCH_BYTES) == 0);
	else
		fill_buffers(strcmp(words[1], "sockets") == 0, pages);
	*(volatile char *)map_pages(1, MAP_PRIVATE) = 1;
	return 0;
}
