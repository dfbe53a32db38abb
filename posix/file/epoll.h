/*
 * epoll(7). There is no list of ready files: a waiter looks at all that it watches, as poll does,
 * which costs little with at most DESCRIPTOR_LIMIT of them. To bound that work, an epoll may watch
 * others only if those watch none.
 */
#pragma once

#include "posix/file/file.h"

#define EPOLL_WATCH_LIMIT 4096 /* in the whole system */

enum epoll_command {
	EPOLL_CTL_ADD = 1,
	EPOLL_CTL_DEL,
	EPOLL_CTL_MOD,
};

/* The same in programs of either width. */
struct epoll_event {
	uint32_t events;
	uint32_t padding;
	uint64_t data;
};

/* The caller releases `*file` unless it is NULL, even after an error. */
MUST_CHECK int epoll_create(struct file **file);

bool file_is_epoll(const struct file *file);

/* epoll_ctl(2), on the `target` that the program knows as `descriptor`. */
MUST_CHECK int epoll_control(struct file *epoll, enum epoll_command command, struct file *target,
                             int descriptor, struct epoll_event event);

/* Takes up to `room` events without waiting, and returns how many. */
unsigned epoll_collect(struct file *epoll, struct epoll_event *events, unsigned room);

/* A watch holds no reference, but ends with this call when its file is closed for the last time. */
void epoll_forget(struct file *target);
