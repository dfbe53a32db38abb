/* Pairs of sockets. */
#include "events.h"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#define STREAM_PAGES 100

static int pair[2];

static void make_pair(int type)
{
	CHECK(socketpair(AF_UNIX, type, 0, pair) == 0);
}

static int option(int name)
{
	int value = -1;
	socklen_t size = sizeof(value);

	CHECK(getsockopt(pair[0], SOL_SOCKET, name, &value, &size) == 0 && size == sizeof(value));
	return value;
}

static void a_socket_says_what_it_is(void)
{
	struct sockaddr_un address = {0};
	socklen_t size = sizeof(address);
	struct stat status;

	make_pair(SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK);
	CHECK(fstat(pair[0], &status) == 0 && S_ISSOCK(status.st_mode));
	CHECK(fcntl(pair[1], F_GETFD) == FD_CLOEXEC);
	CHECK(fcntl(pair[1], F_GETFL) == (O_RDWR | O_NONBLOCK));
	CHECK(getsockname(pair[0], &address, &size) == 0);
	CHECK(address.sun_family == AF_UNIX && size == sizeof(sa_family_t));
	size = 0;
	CHECK(getpeername(pair[0], &address, &size) == 0 && size == sizeof(sa_family_t));
	CHECK(option(SO_TYPE) == SOCK_STREAM && option(SO_DOMAIN) == AF_UNIX);
	CHECK(option(SO_ERROR) == 0 && option(SO_PROTOCOL) == 0 && option(SO_ACCEPTCONN) == 0);
	CHECK(setsockopt(pair[0], SOL_SOCKET, SO_SNDBUF, &(int){32768}, sizeof(int)) == 0);
	CHECK(option(SO_SNDBUF) >= 32768 && option(SO_RCVBUF) >= 32768);
}

static void bytes_go_both_ways(void)
{
	char buffer[8] = "";
	socklen_t size = sizeof(struct sockaddr);
	int waiting;

	make_pair(SOCK_STREAM);
	CHECK_FAILS(recv(pair[1], buffer, 1, MSG_DONTWAIT), EAGAIN);
	put_text(pair[0], "ab");
	CHECK(send(pair[0], "cd", 2, 0) == 2 && sendto(pair[1], "back", 4, 0, NULL, 0) == 4);
	CHECK(ioctl(pair[1], FIONREAD, &waiting) == 0 && waiting == 4);
	CHECK(recv(pair[1], buffer, 3, MSG_PEEK) == 3 && strcmp(buffer, "abc") == 0);
	CHECK(yields(pair[1], "abcd"));
	CHECK(recvfrom(pair[0], buffer, 7, 0, &(struct sockaddr){0}, &size) == 4 && size == 0);
	CHECK(strcmp(buffer, "back") == 0);
}

static void a_message_is_gathered_and_scattered(void)
{
	char first[3] = "", second[8] = "", spare[32];
	struct iovec out[] = {{"a", 1}, {"", 0}, {"bcde", 4}}, in[] = {{first, 2}, {second, 7}};
	struct msghdr message = {spare, sizeof(spare), in, 2, spare, sizeof(spare), -1};

	make_pair(SOCK_STREAM);
	CHECK(sendmsg(pair[0], &(struct msghdr){.msg_iov = out, .msg_iovlen = 3}, 0) == 5);
	CHECK(recvmsg(pair[1], &message, 0) == 5);
	CHECK(strcmp(first, "ab") == 0 && strcmp(second, "cde") == 0);
	CHECK(message.msg_namelen == 0 && message.msg_controllen == 0 && message.msg_flags == 0);
}

static void send_pattern(void)
{
	char *data = map_pages(STREAM_PAGES, MAP_PRIVATE);

	fill(data, STREAM_PAGES, 3);
	CHECK(send(pair[0], data, 77, 0) == 77);
	CHECK(send(pair[0], data + 77, STREAM_PAGES * PAGE - 77, 0) == STREAM_PAGES * PAGE - 77);
}

static void more_than_the_buffer_holds_arrives_whole(void)
{
	char *data = map_pages(STREAM_PAGES + 1, MAP_PRIVATE);

	make_pair(SOCK_STREAM);

	pid_t child = start_child(send_pattern);

	close(pair[0]);
	CHECK(recv(pair[1], data, (STREAM_PAGES + 1) * PAGE, MSG_WAITALL) == STREAM_PAGES * PAGE);
	CHECK(is_filled(data, STREAM_PAGES, 3) && outcome(child) == 0);
}

static void write_a_byte(void)
{
	CHECK(send(pair[0], "a", 1, 0) == 1);
}

static void shutting_down_ends_one_direction(void)
{
	make_pair(SOCK_STREAM);
	put_text(pair[0], "last");
	CHECK(shutdown(pair[0], SHUT_WR) == 0);
	CHECK(polled(pair[1]) == (POLLIN | POLLOUT | POLLRDHUP) && polled(pair[0]) == POLLOUT);
	CHECK(yields(pair[1], "last") && yields(pair[1], ""));
	CHECK_FAILS(send(pair[0], "a", 1, MSG_NOSIGNAL), EPIPE);
	CHECK(outcome(start_child(write_a_byte)) == -SIGPIPE);
	put_text(pair[1], "reply");
	CHECK(shutdown(pair[0], SHUT_RD) == 0 && polled(pair[0]) & POLLHUP);
	CHECK(yields(pair[0], "reply") && yields(pair[0], ""));
	CHECK_FAILS(send(pair[1], "a", 1, MSG_NOSIGNAL), EPIPE);
}

static void await_end(void)
{
	close(pair[0]);
	CHECK(yields(pair[1], ""));
	CHECK(polled(pair[1]) == (POLLIN | POLLOUT | POLLRDHUP | POLLHUP));
}

static void closing_wakes_a_reader(void)
{
	make_pair(SOCK_STREAM);

	pid_t child = start_child(await_end);

	await_sleep(child);
	CHECK(close(pair[0]) == 0 && outcome(child) == 0);
}

static void packets_stay_apart(void)
{
	char buffer[2];
	int waiting;
	struct msghdr message = {.msg_iov = &(struct iovec){buffer, 2}, .msg_iovlen = 1};

	make_pair(SOCK_SEQPACKET);
	CHECK(option(SO_TYPE) == SOCK_SEQPACKET);
	put_text(pair[0], "one");
	CHECK(send(pair[0], "", 0, 0) == 0);
	put_text(pair[0], "three");
	put_text(pair[0], "four");
	put_text(pair[0], "five");
	CHECK(ioctl(pair[1], FIONREAD, &waiting) == 0 && waiting == 16);
	close(pair[0]);
	CHECK(yields(pair[1], "one") && yields(pair[1], ""));
	CHECK(recv(pair[1], buffer, 2, MSG_PEEK | MSG_TRUNC) == 5);
	CHECK(recvmsg(pair[1], &message, 0) == 2 && message.msg_flags == MSG_TRUNC);
	CHECK(read(pair[1], buffer, 2) == 2 && yields(pair[1], "five") && yields(pair[1], ""));
}

/* Some are always waiting, so they go round the buffer many times. */
static void packets_of_all_sizes_arrive_whole(void)
{
	char *sent = map_pages(256, MAP_PRIVATE), *got = map_pages(2, MAP_PRIVATE);

	make_pair(SOCK_SEQPACKET);
	fill(sent, 3, 5);
	CHECK_FAILS(send(pair[0], sent, 256 * PAGE, 0), EMSGSIZE);
	for (int i = 0; i < 300; i++) {
		ssize_t size = 1 + i * 997 % 8000, earlier = 1 + (i - 3) * 997 % 8000;

		CHECK(send(pair[0], sent + i, size, 0) == size);
		CHECK(i < 3 || (read(pair[1], got, 2 * PAGE) == earlier &&
		                memcmp(got, sent + i - 3, earlier) == 0));
	}
}

static void bad_requests_are_refused(void)
{
	struct sockaddr_un address = {AF_UNIX, "/tmp/nowhere"};
	int other[2];

	make_pair(SOCK_STREAM);
	CHECK_FAILS(socket(AF_MAX, SOCK_STREAM, 0), EAFNOSUPPORT);
	CHECK_FAILS(socketpair(AF_UNIX, SOCK_STREAM | 0x100, 0, other), EINVAL);
	CHECK_FAILS(socketpair(AF_UNIX, SOCK_STREAM, 6, other), EPROTONOSUPPORT);
	CHECK_FAILS(socketpair(AF_UNIX, SOCK_RDM, 0, other), ESOCKTNOSUPPORT);
	CHECK_FAILS(syscall(SYS_socketpair, AF_UNIX, SOCK_STREAM, 0, NULL), EFAULT);
	CHECK(pipe(other) == 0);
	CHECK_FAILS(send(other[1], "a", 1, 0), ENOTSOCK);
	CHECK_FAILS(shutdown(99, SHUT_RD), EBADF);
	CHECK_FAILS(shutdown(pair[0], 3), EINVAL);
	CHECK_FAILS(sendto(pair[0], "a", 1, 0, &address, sizeof(address)), EISCONN);
	CHECK_FAILS(sendmsg(pair[0], NULL, 0), EFAULT);
	CHECK_FAILS(getsockname(pair[0], &address, &(socklen_t){-1}), EINVAL);
	CHECK_FAILS(setsockopt(pair[0], SOL_SOCKET, 9999, other, sizeof(int)), ENOPROTOOPT);
	CHECK_FAILS(setsockopt(pair[0], 6, 1, other, sizeof(int)), EOPNOTSUPP);
	CHECK_FAILS(lseek(pair[0], 0, SEEK_SET), ESPIPE);
	CHECK_FAILS(fcntl(pair[0], F_GETPIPE_SZ), EBADF);
}

int main(void)
{
	RUN(a_socket_says_what_it_is);
	RUN(bytes_go_both_ways);
	RUN(a_message_is_gathered_and_scattered);
	RUN(more_than_the_buffer_holds_arrives_whole);
	RUN(shutting_down_ends_one_direction);
	RUN(closing_wakes_a_reader);
	RUN(packets_stay_apart);
	RUN(packets_of_all_sizes_arrive_whole);
	RUN(bad_requests_are_refused);
	return failures != 0;
}
