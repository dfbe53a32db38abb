/* The calls on sockets. There is no network, so socketpair is the only way to get one. */
#include "posix/file/socket.h"

#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"

#define AF_UNIX        1
#define SOCK_TYPE_MASK 0xf
#define SOL_SOCKET     1

#define MSG_OOB      0x0001
#define MSG_TRUNC    0x0020
#define MSG_NOSIGNAL 0x4000

enum {
	SHUT_RD,
	SHUT_WR,
	SHUT_RDWR
};

enum {
	SO_TYPE = 3,
	SO_ERROR = 4,
	SO_SNDBUF = 7,
	SO_RCVBUF = 8,
	SO_ACCEPTCONN = 30,
	SO_PROTOCOL = 38,
	SO_DOMAIN = 39,
};

/* struct msghdr. The length of the name and the flags are ints, each padded to a long. */
enum {
	MSG_NAME,
	MSG_NAME_LENGTH,
	MSG_VECTOR,
	MSG_PARTS,
	MSG_CONTROL,
	MSG_CONTROL_LENGTH,
	MSG_FLAGS,
	MSGHDR_LONGS
};

static int check_socket(const struct file *file)
{
	return !file ? -EBADF : file->operations->type == VNODE_SOCKET ? 0 : -ENOTSOCK;
}

/* What a Linux without that family answers, and so what programs are prepared for. */
static long sys_socket(void)
{
	return -EAFNOSUPPORT;
}

static long sys_socketpair(int family, unsigned type_and_flags, int protocol, uaddr_t result)
{
	unsigned type = type_and_flags & SOCK_TYPE_MASK;
	struct file *pair[2];

	if (type_and_flags & ~(SOCK_TYPE_MASK | O_CLOEXEC | O_NONBLOCK))
		return -EINVAL;
	if (family != AF_UNIX)
		return -EAFNOSUPPORT;
	if (protocol != 0 && protocol != AF_UNIX)
		return -EPROTONOSUPPORT;
	if (type != SOCK_STREAM && type != SOCK_SEQPACKET)
		return -ESOCKTNOSUPPORT;
	return socket_create_pair(type, type_and_flags & O_NONBLOCK, pair)
	               ?: add_pair(pair, type_and_flags & O_CLOEXEC, result);
}

static long send(int descriptor, struct transfer *transfer, unsigned flags, bool has_address)
{
	SCOPED_FILE *socket = get_file(descriptor);
	long result = check_socket(socket) ?: flags & MSG_OOB ? -EOPNOTSUPP : 0;

	result = result ?: has_address ? -EISCONN : socket_send(socket, transfer, flags);
	if (result == -EPIPE && !(flags & MSG_NOSIGNAL))
		signal_raise(SIGPIPE);
	return result;
}

static long sys_sendto(int descriptor, uaddr_t buffer, size_t size, unsigned flags, uaddr_t address,
                       int address_size)
{
	struct transfer transfer;

	transfer_init(&transfer, buffer, size);
	return send(descriptor, &transfer, flags, address && address_size);
}

static long sys_send(int descriptor, uaddr_t buffer, size_t size, unsigned flags)
{
	return sys_sendto(descriptor, buffer, size, flags, 0, 0);
}

static int read_header(uaddr_t from, long header[MSGHDR_LONGS], struct transfer *transfer)
{
	return copy_longs_from_user(header, from, MSGHDR_LONGS)
	               ?: transfer_init_vector(transfer, user_unsigned(header[MSG_VECTOR]),
	                                       header[MSG_PARTS], current_is_32_bit());
}

/* Control messages, which would pass descriptors or credentials, are refused. */
static long sys_sendmsg(int descriptor, uaddr_t message, unsigned flags)
{
	long header[MSGHDR_LONGS];
	struct transfer transfer;
	int error = read_header(message, header, &transfer);

	if (error || header[MSG_CONTROL_LENGTH])
		return error ?: -EOPNOTSUPP;
	return send(descriptor, &transfer, flags, header[MSG_NAME] && (int)header[MSG_NAME_LENGTH]);
}

static long receive(int descriptor, struct transfer *transfer, unsigned flags, bool *was_cut)
{
	SCOPED_FILE *socket = get_file(descriptor);
	long length = check_socket(socket) ?: flags & MSG_OOB ? -EINVAL : 0;

	length = length ?: socket_receive(socket, transfer, flags);
	*was_cut = length > (long)transfer->size;
	return *was_cut && !(flags & MSG_TRUNC) ? (long)transfer->size : length;
}

/* The sender has no address. */
static long sys_recvfrom(int descriptor, uaddr_t buffer, size_t size, unsigned flags,
                         uaddr_t address, uaddr_t address_size)
{
	struct transfer transfer;
	bool was_cut;

	transfer_init(&transfer, buffer, size);

	long length = receive(descriptor, &transfer, flags, &was_cut);
	return length >= 0 && address && clear_user(address_size, sizeof(int)) ? -EFAULT : length;
}

static long sys_recv(int descriptor, uaddr_t buffer, size_t size, unsigned flags)
{
	return sys_recvfrom(descriptor, buffer, size, flags, 0, 0);
}

static long sys_recvmsg(int descriptor, uaddr_t message, unsigned flags)
{
	long header[MSGHDR_LONGS];
	struct transfer transfer;
	bool was_cut = false;
	long length = read_header(message, header, &transfer)
	                      ?: receive(descriptor, &transfer, flags, &was_cut);

	if (length < 0)
		return length;
	header[MSG_NAME_LENGTH] = header[MSG_CONTROL_LENGTH] = 0;
	header[MSG_FLAGS] = was_cut ? MSG_TRUNC : 0;
	return copy_longs_to_user(message, header, MSGHDR_LONGS) ?: length;
}

static long sys_shutdown(int descriptor, unsigned how)
{
	SCOPED_FILE *socket = get_file(descriptor);
	int error = check_socket(socket);

	if (error || how > SHUT_RDWR)
		return error ?: -EINVAL;
	if (how != SHUT_WR)
		pipe_shut(socket->pipe);
	if (how != SHUT_RD)
		pipe_shut(socket->outgoing);
	return 0;
}

/* Copies out as much of a value as the int at `room_address` allows, and puts a size there. */
static int copy_value(uaddr_t to, uaddr_t room_address, int value, int size, bool tells_whole_size)
{
	int room;

	if (copy_from_user(&room, room_address, sizeof(room)))
		return -EFAULT;
	if (room < 0)
		return -EINVAL;
	room = MIN(room, size);
	return copy_to_user(to, &value, room)
	               ?: copy_to_user(room_address, tells_whole_size ? &size : &room, sizeof(int));
}

/* Neither side has a name, so the address is only its family. */
static long sys_getsockname(int descriptor, uaddr_t address, uaddr_t size)
{
	SCOPED_FILE *socket = get_file(descriptor);

	return check_socket(socket) ?: copy_value(address, size, AF_UNIX, sizeof(uint16_t), true);
}

static int option_value(const struct file *socket, int level, int option)
{
	if (level != SOL_SOCKET)
		return -EOPNOTSUPP;
	switch (option) {
	case SO_TYPE:
		return pipe_has_records(socket->pipe) ? SOCK_SEQPACKET : SOCK_STREAM;
	case SO_DOMAIN:
		return AF_UNIX;
	case SO_SNDBUF:
		return (int)pipe_capacity(socket->outgoing);
	case SO_RCVBUF:
		return (int)pipe_capacity(socket->pipe);
	case SO_ERROR:
	case SO_ACCEPTCONN:
	case SO_PROTOCOL:
		return 0;
	default:
		return -ENOPROTOOPT;
	}
}

static long sys_getsockopt(int descriptor, int level, int option, uaddr_t result, uaddr_t size)
{
	SCOPED_FILE *socket = get_file(descriptor);
	int value = check_socket(socket) ?: option_value(socket, level, option);

	return value < 0 ? value : copy_value(result, size, value, sizeof(value), false);
}

/* The size of a buffer is a wish, on Linux too. Nothing else can be set. */
static long sys_setsockopt(int descriptor, int level, int option)
{
	SCOPED_FILE *socket = get_file(descriptor);
	int value = check_socket(socket) ?: option_value(socket, level, option);

	return value < 0 ? value : option == SO_SNDBUF || option == SO_RCVBUF ? 0 : -ENOPROTOOPT;
}

const struct syscall socket_syscalls[] = {
	SYSCALL(198, 281, sys_socket),      SYSCALL(199, 288, sys_socketpair),
	SYSCALL(204, 286, sys_getsockname), SYSCALL(205, 287, sys_getsockname), /* getpeername */
	SYSCALL(206, 290, sys_sendto),      SYSCALL(NO_SYSCALL, 289, sys_send),
	SYSCALL(207, 292, sys_recvfrom),    SYSCALL(NO_SYSCALL, 291, sys_recv),
	SYSCALL(208, 294, sys_setsockopt),  SYSCALL(209, 295, sys_getsockopt),
	SYSCALL(210, 293, sys_shutdown),    SYSCALL(211, 296, sys_sendmsg),
	SYSCALL(212, 297, sys_recvmsg),     SYSCALL_END,
};
