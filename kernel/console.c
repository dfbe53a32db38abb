/* The console's rings, between threads and the UART's interrupt. */
#include "kernel/console.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/timer.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/format.h"

#define OUTPUT_SIZE  (2 * KIB) /* a sixth of a second at 115200 baud */
#define HISTORY_SIZE (32 * KIB)
#define INPUT_SIZE   (16 * KIB)
#define PRINTF_SIZE  384 /* console_printf() keeps this much in one piece */
#define CTRL_C       0x03

/*
 * With the input ring full, bytes are left in the UART, which makes an emulator hold back the rest.
 * If nobody reads for this long they are dropped instead, or a Ctrl-C behind them would never
 * arrive.
 */
#define INPUT_PATIENCE_NS (2 * NS_PER_SECOND)

/*
 * A device tree may name the wrong line, as Debian's does for a Pi 5 with a D0 chip. So the UART is
 * polled until its first interrupt, a little faster than 16 bytes pass at 115200 baud.
 */
#define POLL_PERIOD_NS       NS_PER_MS
#define POLLS_BEFORE_MESSAGE 1000

struct ring {
	char *bytes;
	size_t size, taken, put; /* the counts only grow */
	struct condition changed;
};

static void lose_patience(void *unused);
static void poll(void *unused);

static struct spinlock lock;
static const struct console_device *device;
static struct ring output = {.bytes = (char[OUTPUT_SIZE]){0}, .size = OUTPUT_SIZE};
static struct ring input = {.bytes = (char[INPUT_SIZE]){0}, .size = INPUT_SIZE};
static struct ring history = {.bytes = (char[HISTORY_SIZE]){0}, .size = HISTORY_SIZE};
static struct timer patience = {.expired = lose_patience};
static struct timer poller = {.expired = poll};
static bool (*break_hook)(void);
static bool has_interrupt, interrupt_has_come, dropping_input, panicking, mid_line;

static size_t ring_length(const struct ring *ring)
{
	return ring->put - ring->taken;
}

static size_t ring_room(const struct ring *ring)
{
	return ring->size - ring_length(ring);
}

static void ring_put(struct ring *ring, char byte)
{
	ring->bytes[ring->put++ % ring->size] = byte;
}

static char ring_first(const struct ring *ring)
{
	return ring->bytes[ring->taken % ring->size];
}

static bool wants_input(void)
{
	return ring_room(&input) > 0 || dropping_input;
}

/* Until one has come, the idle transmitter is to raise one, which soon proves a line that works. */
static void update_interrupts(void)
{
	if (device && has_interrupt)
		device->set_interrupts(wants_input(),
		                       ring_length(&output) > 0 || !interrupt_has_come);
}

/* Feeds the UART what it will take, and polls until at most `may_remain` bytes are left. */
static void transmit(size_t may_remain)
{
	while (device && ring_length(&output) > 0) {
		if (device->try_write(ring_first(&output)))
			output.taken++;
		else if (ring_length(&output) <= may_remain)
			break;
	}
	update_interrupts();
}

static void queue_byte(char byte)
{
	ring_put(&output, byte);
	ring_put(&history, byte);
}

/* Queues as much of the text as fits, and returns how much that was. */
static size_t queue_output(const char *text, size_t length)
{
	size_t done = 0;

	for (; done < length && ring_room(&output) >= 2; done++) {
		if (text[done] == '\n')
			queue_byte('\r');
		queue_byte(text[done]);
		mid_line = text[done] != '\n';
	}
	return done;
}

/* Returns how much of the text was taken. Before there is a UART, what does not fit is lost. */
static size_t write_some(const char *text, size_t length, bool may_sleep)
{
	size_t done = queue_output(text, length);

	if (!has_interrupt)
		transmit(0);
	else
		transmit(done == length || may_sleep ? OUTPUT_SIZE : OUTPUT_SIZE / 2);
	return device ? done : length;
}

void console_write(const char *text, size_t length)
{
	bool may_sleep = interrupts_enabled();

	for (size_t done = 0; done < length;) {
		if (panicking) {
			done += write_some(text + done, length - done, false);
			continue;
		}

		uint32_t ticket = condition_ticket(&output.changed);

		spin_lock(&lock);
		done += write_some(text + done, length - done, may_sleep);

		bool full = done < length && ring_room(&output) < 2;

		spin_unlock(&lock);
		if (full && may_sleep)
			condition_wait(&output.changed, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	}
}

struct gathered {
	char text[PRINTF_SIZE];
	size_t length;
};

static void gather(void *context, const char *text, size_t length)
{
	struct gathered *gathered = context;

	for (size_t i = 0; i < length; i++) {
		if (gathered->length == sizeof(gathered->text)) {
			console_write(gathered->text, gathered->length);
			gathered->length = 0;
		}
		gathered->text[gathered->length++] = text[i];
	}
}

void console_vprintf(const char *format, va_list arguments)
{
	struct gathered gathered;

	gathered.length = 0;
	format_to_sink(gather, &gathered, format, arguments);
	console_write(gathered.text, gathered.length);
}

void console_printf(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	console_vprintf(format, arguments);
	va_end(arguments);
}

bool console_at_line_start(void)
{
	return !mid_line;
}

size_t console_read_history(uint64_t *position, char *buffer, size_t size)
{
	spin_lock(&lock);
	if (history.put - *position > HISTORY_SIZE)
		*position = history.put - HISTORY_SIZE;

	size_t length = MIN(size, history.put - *position);

	for (size_t i = 0; i < length; i++)
		buffer[i] = history.bytes[(*position + i) % HISTORY_SIZE];
	spin_unlock(&lock);
	return length;
}

void console_flush(void)
{
	spin_lock(&lock);
	transmit(0);
	while (device && device->is_sending())
		continue;
	spin_unlock(&lock);
	condition_signal(&output.changed);
}

/* The hook runs unlocked, since it may well print or discard input. */
static bool taken_as_break(char byte)
{
	if (byte != CTRL_C || !break_hook)
		return false;
	spin_unlock(&lock);

	bool taken = break_hook();

	spin_lock(&lock);
	return taken;
}

static void receive_byte(char byte)
{
	static char previous;
	bool ends_crlf = previous == '\r' && byte == '\n';

	previous = byte;
	if (taken_as_break(byte))
		input.taken = input.put;
	else if (!ends_crlf && ring_room(&input) > 0)
		ring_put(&input, byte);
}

static void receive(void)
{
	for (int byte; wants_input() && (byte = device->try_read()) >= 0;)
		receive_byte((char)byte);
	if (!wants_input() && !patience.pending)
		timer_start(&patience, clock_now_ns() + INPUT_PATIENCE_NS);
}

static void lose_patience(void *unused)
{
	spin_lock(&lock);
	dropping_input = ring_room(&input) == 0;
	update_interrupts();
	spin_unlock(&lock);
	if (dropping_input)
		log_message("console: %lu KiB of input are unread; more is dropped",
		            INPUT_SIZE / KIB);
}

static void serve(void)
{
	spin_lock(&lock);
	receive();
	transmit(OUTPUT_SIZE);
	spin_unlock(&lock);
	condition_signal(&input.changed);
	condition_signal(&output.changed);
}

static void handle_interrupt(void *unused)
{
	interrupt_has_come = true;
	serve();
}

static void poll(void *unused)
{
	static uint64_t polls;

	if (interrupt_has_come)
		return;
	serve();
	if (++polls == POLLS_BEFORE_MESSAGE)
		log_detail("console: its interrupt has not arrived; polling instead");
	timer_start(&poller, clock_now_ns() + POLL_PERIOD_NS);
}

/* Takes up to `size` bytes of input. */
static size_t take_input(char *buffer, size_t size)
{
	spin_lock(&lock);

	size_t length = MIN(size, ring_length(&input));

	for (size_t i = 0; i < length; i++, input.taken++)
		buffer[i] = ring_first(&input);
	dropping_input = false;
	if (patience.pending)
		timer_cancel(&patience);
	update_interrupts();
	spin_unlock(&lock);
	return length;
}

long console_read(char *buffer, size_t size, uint64_t deadline_ns)
{
	for (;;) {
		if (thread_is_interrupted())
			return -EINTR;

		uint32_t ticket = condition_ticket(&input.changed);
		size_t length = take_input(buffer, size);

		if (length > 0 || size == 0)
			return (long)length;
		if (deadline_ns == 0)
			return -ETIMEDOUT;

		int error = condition_wait(&input.changed, ticket, deadline_ns, WAIT_INTERRUPTIBLE);

		if (error)
			return error;
	}
}

void console_set_break_hook(bool (*hook)(void))
{
	break_hook = hook;
}

void console_attach(const struct console_device *new_device)
{
	device = new_device;
	console_flush();
}

int console_attach_interrupt(unsigned irq)
{
	int error = device ? irq_register(irq, handle_interrupt, NULL) : -ENODEV;

	spin_lock(&lock);
	has_interrupt = !error;
	update_interrupts();
	spin_unlock(&lock);
	if (!error)
		timer_start(&poller, clock_now_ns() + POLL_PERIOD_NS);
	return error;
}

void console_enter_panic(void)
{
	if (has_interrupt)
		device->set_interrupts(false, false);
	has_interrupt = false;
	panicking = true;
}
