#include "posix/file/terminal.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/file/typed_line.h"
#include "posix/proc/signal.h"

#define CONTROL(letter) ((letter) - '@')
#define DELETE          0x7f
#define CHUNK_BYTES     256
#define NS_PER_TENTH    (100 * NS_PER_MS)

static const struct termios default_settings = {
	.input = ICRNL | IUTF8,
	.output = OPOST | ONLCR,
	.control = B115200 | CS8 | CREAD,
	.local = ISIG | ICANON | ECHO | ECHOE | ECHOK,
	.characters = {[VINTR] = CONTROL('C'),
                       [VQUIT] = CONTROL('\\'),
                       [VERASE] = DELETE,
                       [VKILL] = CONTROL('U'),
                       [VEOF] = CONTROL('D'),
                       [VMIN] = 1,
                       [VWERASE] = CONTROL('W')},
};

/* Never held while touching a program's memory: the shell takes it, and must not wait for pages. */
static struct mutex lock;
static struct typed_line line;
static struct termios settings; /* set afresh whenever the keyboard changes hands */
static struct winsize window = {.rows = 24, .columns = 80};
static int foreground;
static uint32_t completions; /* of the line: the edges for epoll */

void terminal_set_foreground(int group)
{
	mutex_lock(&lock);
	foreground = group;
	settings = default_settings;
	typed_line_consume(&line, line.length);
	mutex_unlock(&lock);
}

int terminal_foreground(void)
{
	return foreground;
}

bool terminal_wants_signals(void)
{
	return !foreground || (settings.local & ISIG);
}

/* Takes typed bytes until there is something to read, and returns whether there is. */
static bool gather(void)
{
	char byte;

	while (foreground && !line.is_complete && console_read(&byte, 1, 0) == 1) {
		typed_line_add(&line, &settings, byte);
		completions += line.is_complete;
	}
	return line.is_complete;
}

/* Takes up to `size` bytes without waiting. Returns 0 at the end of the input, or -EAGAIN. */
static long take(char *buffer, size_t size)
{
	mutex_lock(&lock);
	long taken = gather() ? (long)MIN(size, line.length) : -EAGAIN;
	if (taken >= 0) {
		memcpy(buffer, line.text, taken);
		typed_line_consume(&line, taken);
	}
	mutex_unlock(&lock);
	return taken;
}

/* In raw mode with VMIN 0, a read gives up after VTIME. */
static uint64_t read_deadline(void)
{
	if (!foreground || (settings.local & ICANON) || settings.characters[VMIN] > 0)
		return NO_DEADLINE;
	return signal_call_deadline(clock_now_ns() + settings.characters[VTIME] * NS_PER_TENTH);
}

static long take_or_wait(const struct file *file, char *buffer, size_t size)
{
	uint64_t deadline = read_deadline();

	for (;;) {
		long taken = take(buffer, size);

		if (taken != -EAGAIN || (file->flags & O_NONBLOCK))
			return taken;
		if (clock_now_ns() >= deadline)
			return 0;
		if (sleep_until(clock_now_ns() + SILENT_FILE_PERIOD_NS, WAIT_INTERRUPTIBLE))
			return -EINTR;
	}
}

/* Whether a read that has got something goes on: to the end of the line, or of what is typed. */
static bool has_more(void)
{
	return line.is_complete || !(settings.local & ICANON);
}

static long read_terminal(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	char chunk[CHUNK_BYTES];
	size_t done = 0;
	long taken = take_or_wait(file, chunk, MIN(transfer->size, sizeof(chunk)));

	while (taken > 0) {
		if (transfer_to_program(transfer, done, chunk, taken))
			return -EFAULT;
		done += taken;
		if (done == transfer->size || !has_more())
			break;
		taken = take(chunk, MIN(transfer->size - done, sizeof(chunk)));
	}
	return done > 0 ? (long)done : taken;
}

static long write_terminal(struct file *file UNUSED, struct transfer *transfer,
                           uint64_t *position UNUSED)
{
	char chunk[CHUNK_BYTES];
	size_t done = 0;

	do {
		size_t size = MIN(transfer->size - done, sizeof(chunk));

		if (transfer_from_program(transfer, done, chunk, size))
			return done > 0 ? (long)done : -EFAULT;
		console_write(chunk, size);
		done += size;
	} while (done < transfer->size && !thread_is_interrupted());
	return (long)done;
}

static unsigned poll_terminal(struct file *file UNUSED)
{
	mutex_lock(&lock);
	bool is_readable = gather();
	mutex_unlock(&lock);
	file_poll_again_soon();
	return is_readable ? POLLIN | POLLOUT : POLLOUT;
}

static uint32_t count_edges(struct file *file, unsigned events)
{
	poll_terminal(file);
	return events & POLLIN ? __atomic_load_n(&completions, __ATOMIC_RELAXED) : 0;
}

void terminal_discard_input(void)
{
	mutex_lock(&lock);
	typed_line_consume(&line, line.length);
	mutex_unlock(&lock);
}

/* A program left in the background may not change what the kernel's shell relies on. */
static int change_settings(uaddr_t from)
{
	struct termios wanted;

	if (copy_from_user(&wanted, from, sizeof(wanted)))
		return -EFAULT;
	mutex_lock(&lock);
	if (foreground)
		settings = wanted;
	line.is_complete |= line.length > 0 && !(settings.local & ICANON);
	completions += line.is_complete;
	mutex_unlock(&lock);
	return 0;
}

static int change_foreground(uaddr_t from)
{
	int group;

	if (copy_from_user(&group, from, sizeof(group)))
		return -EFAULT;
	if (group <= 0)
		return -EINVAL;
	mutex_lock(&lock);
	if (foreground)
		foreground = group;
	mutex_unlock(&lock);
	return 0;
}

static long control_terminal(struct file *file, unsigned request, uaddr_t argument)
{
	int count;

	switch (request) {
	case TCGETS:
		return copy_to_user(argument, foreground ? &settings : &default_settings,
		                    sizeof(settings));
	case TCSETS:
	case TCSETSW:
		return change_settings(argument);
	case TCSETSF:
		terminal_discard_input();
		return change_settings(argument);
	case TCFLSH:
		if (argument != TCOFLUSH)
			terminal_discard_input();
		return 0;
	case TCSBRK:
		console_flush();
		return 0;
	case TCXONC:
		return 0;
	case TIOCGPGRP:
		return foreground ? copy_to_user(argument, &foreground, sizeof(int)) : -ENOTTY;
	case TIOCSPGRP:
		return change_foreground(argument);
	case TIOCGWINSZ:
		return copy_to_user(argument, &window, sizeof(window));
	case TIOCSWINSZ:
		return copy_from_user(&window, argument, sizeof(window));
	case FIONREAD:
		count = poll_terminal(file) & POLLIN ? (int)line.length : 0;
		return copy_to_user(argument, &count, sizeof(count));
	default:
		return -ENOTTY;
	}
}

const struct file_operations terminal_operations = {
	.read = read_terminal,
	.write = write_terminal,
	.poll = poll_terminal,
	.edges = count_edges,
	.control = control_terminal,
	.is_stream = true,
};
