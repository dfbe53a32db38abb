/* What the tests of pipes, sockets and epoll share. */
#pragma once

#include "semantics.h"

#include <poll.h>
#include <sys/epoll.h>

#define PATIENCE_MS 30000

static inline int polled(int descriptor)
{
	struct pollfd entry = {descriptor, POLLIN | POLLOUT | POLLRDHUP, 0};

	CHECK(poll(&entry, 1, 0) >= 0);
	return entry.revents;
}

static inline void put_text(int descriptor, const char *text)
{
	CHECK(write(descriptor, text, strlen(text)) == (ssize_t)strlen(text));
}

/* Whether one read gives just this. */
static inline bool yields(int descriptor, const char *text)
{
	char buffer[64] = "";

	return read(descriptor, buffer, sizeof(buffer) - 1) >= 0 && strcmp(buffer, text) == 0;
}

/* Writes to a descriptor that does not block until it takes no more, or reads until it is empty. */
static inline void exhaust(int descriptor, bool writes)
{
	static char block[PAGE];

	while ((writes ? write(descriptor, block, PAGE) : read(descriptor, block, PAGE)) > 0)
		continue;
	CHECK(errno == EAGAIN);
}

static inline int control(int epoll, int command, int descriptor, uint32_t events)
{
	return epoll_ctl(epoll, command, descriptor,
	                 &(struct epoll_event){events, {.u64 = descriptor + (7ULL << 40)}});
}

static inline int epoll_on(int descriptor, uint32_t events)
{
	int epoll = epoll_create1(0);

	CHECK(control(epoll, EPOLL_CTL_ADD, descriptor, events) == 0);
	return epoll;
}

/* The events of the only watch that has any, or 0. */
static inline uint32_t reported(int epoll, int timeout_ms)
{
	struct epoll_event events[2] = {0};
	int count = epoll_wait(epoll, events, 2, timeout_ms);

	CHECK(count == 0 || (count == 1 && events[0].data.u64 >> 40 == 7));
	return events[0].events;
}

/* Returns once a process sleeps, which the caller knows it can do in only one call. */
static inline void await_sleep(pid_t pid)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	for (int64_t start = now_ns(CLOCK_MONOTONIC);; sleep_ms(1)) {
		char text[64] = "";
		int file = open(path, O_RDONLY);

		CHECK(read(file, text, sizeof(text) - 1) > 0 && close(file) == 0);
		if (strstr(text, ") S "))
			return;
		CHECK(now_ns(CLOCK_MONOTONIC) - start < PATIENCE_MS * 1000000LL);
	}
}

static inline void ignore_signal(int signal, siginfo_t *info, void *context)
{
}
