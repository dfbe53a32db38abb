/*
 * entropy unseeded: checks the answers of a machine that has no entropy.
 * entropy draw SIZE: on a line of input, prints the first 32 of so many random bytes, forgets them
 * all, and waits.
 */
#include "semantics.h"

#include <poll.h>
#include <sys/random.h>
#include <sys/time.h>

static void ignore(int signal, siginfo_t *info, void *context)
{
}

static void check_unseeded(void)
{
	int random = open("/dev/random", O_RDONLY), urandom = open("/dev/urandom", O_RDWR);
	struct pollfd readable = {.fd = random, .events = POLLIN};
	char bytes[16];

	CHECK(getrandom(bytes, sizeof(bytes), GRND_INSECURE) == sizeof(bytes));
	CHECK(read(urandom, bytes, sizeof(bytes)) == sizeof(bytes));
	CHECK(write(urandom, bytes, sizeof(bytes)) == sizeof(bytes));

	CHECK_FAILS(getrandom(bytes, sizeof(bytes), GRND_NONBLOCK), EAGAIN);
	CHECK_FAILS(read(open("/dev/random", O_RDONLY | O_NONBLOCK), bytes, 1), EAGAIN);
	CHECK(poll(&readable, 1, 0) == 0);

	catch_signal(SIGALRM, ignore, 0);
	CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL) == 0);
	CHECK_FAILS(getrandom(bytes, sizeof(bytes), 0), EINTR);
	CHECK_FAILS(read(random, bytes, 1), EINTR);
}

static void draw(size_t size)
{
	static unsigned char bytes[512];
	int urandom = open("/dev/urandom", O_RDONLY);

	dprintf(STDOUT_FILENO, "ready\n");
	CHECK(getchar() == '\n' && read(urandom, bytes, size) == (ssize_t)size);
	for (int i = 0; i < 32; i++)
		dprintf(STDOUT_FILENO, "%02x", bytes[i]);
	explicit_bzero(bytes, sizeof(bytes));
	dprintf(STDOUT_FILENO, " drawn\n");
	pause_for_ever();
}

int main(int argc, char **argv)
{
	if (argc == 3)
		draw(strtoul(argv[2], NULL, 10));
	check_unseeded();
	return 0;
}
