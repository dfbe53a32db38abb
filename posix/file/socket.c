#include "posix/file/socket.h"

#include "lib/errno.h"

long socket_receive(struct file *socket, struct transfer *transfer, unsigned flags)
{
	return pipe_read(socket->pipe, transfer, flags | pipe_flags_of(socket));
}

long socket_send(struct file *socket, struct transfer *transfer, unsigned flags)
{
	return pipe_write(socket->outgoing, transfer, flags | pipe_flags_of(socket));
}

static long read_socket(struct file *socket, struct transfer *transfer, uint64_t *position UNUSED)
{
	long length = socket_receive(socket, transfer, 0);

	return MIN(length, (long)transfer->size);
}

static long write_socket(struct file *socket, struct transfer *transfer, uint64_t *position UNUSED)
{
	return socket_send(socket, transfer, 0);
}

static unsigned poll_socket(struct file *socket)
{
	bool has_ended = pipe_has_lost(socket->pipe, WRITE_END);
	bool is_unheard = pipe_has_lost(socket->outgoing, READ_END);

	return (has_ended ? POLLIN | POLLRDHUP : 0) | (has_ended && is_unheard ? POLLHUP : 0) |
	       (pipe_is_empty(socket->pipe) ? 0 : POLLIN) |
	       (is_unheard || pipe_has_room(socket->outgoing) ? POLLOUT : 0);
}

static uint32_t count_edges(struct file *socket, unsigned events)
{
	return pipe_edges(socket->pipe, events & POLLIN) +
	       pipe_edges(socket->outgoing, events & POLLOUT);
}

static void close_socket(struct file *socket)
{
	if (socket->pipe)
		pipe_close(socket->pipe, READ_END);
	if (socket->outgoing)
		pipe_close(socket->outgoing, WRITE_END);
}

static const struct file_operations socket_operations = {
	.read = read_socket,
	.write = write_socket,
	.poll = poll_socket,
	.edges = count_edges,
	.close = close_socket,
	.type = VNODE_SOCKET,
	.is_stream = true,
};

int socket_create_pair(enum socket_type type, unsigned flags, struct file *pair[2])
{
	int error = file_create_pair(&socket_operations, flags | O_RDWR, pair);

	if (error)
		return error;
	for (int side = 0; side < 2; side++)
		pair[side]->pipe = pair[!side]->outgoing = pipe_allocate(type == SOCK_SEQPACKET);
	if (pair[0]->pipe && pair[1]->pipe)
		return 0;
	file_release(pair[0]);
	file_release(pair[1]);
	return -ENOMEM;
}
