/*
 * Connected pairs of AF_UNIX sockets, which are a pipe in each direction. There are no others.
 */
#pragma once

#include "posix/file/pipe.h"

enum socket_type {
	SOCK_STREAM = 1,
	SOCK_SEQPACKET = 5,
};

/* A socket's file reads from its `pipe`. `flags` may have O_NONBLOCK. */
MUST_CHECK int socket_create_pair(enum socket_type type, unsigned flags, struct file *pair[2]);

/* As pipe_read() and pipe_write(). */
long socket_receive(struct file *socket, struct transfer *transfer, unsigned flags);
long socket_send(struct file *socket, struct transfer *transfer, unsigned flags);
