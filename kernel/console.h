/* The serial console: buffered both ways, with no echo and no line editing. */
#pragma once

#include <stdarg.h>

#include "hal/aarch64/clock.h"

/*
 * Output, with "\n" sent as CR LF. Callable from any context: when the buffer is full a thread
 * sleeps, and anything else polls. The text must be in kernel memory.
 */
void console_write(const char *text, size_t length);
PRINTF_LIKE(1, 2) void console_printf(const char *format, ...);
void console_vprintf(const char *format, va_list arguments);

/* Whether the last output, if any, ended its line. */
bool console_at_line_start(void);

/*
 * Copies earlier output, from the byte at `*position` on; 0 is the first of the boot. Only the last
 * 32 KiB are kept, and `*position` is first moved up to those. Returns the number of bytes.
 */
size_t console_read_history(uint64_t *position, char *buffer, size_t size);

/* Returns once all output has left the UART. */
void console_flush(void);

/*
 * Takes up to `size` bytes as they were typed, but for the LF of a CR LF, waiting for the first.
 * Returns how many, -ETIMEDOUT or -EINTR (see thread_interrupt). A deadline of 0 polls.
 */
long console_read(char *buffer, size_t size, uint64_t deadline_ns);

/* The hook runs in the interrupt handler for each Ctrl-C. If it returns true, the byte is dropped,
 * and so is all unread input before it.
 */
void console_set_break_hook(bool (*hook)(void));

/* What a UART driver provides. None of these waits. */
struct console_device {
	bool (*try_write)(char byte); /* false if the transmitter is full */
	int (*try_read)(void);        /* a byte, or -1 */
	bool (*is_sending)(void);

	/* Chooses what raises the interrupt: received bytes, room in the transmitter. */
	void (*set_interrupts)(bool receive, bool transmit);
};

/* Starts polled output, beginning with what has been written so far. */
void console_attach(const struct console_device *device);

/* Starts input and buffered output, which work even if `irq` is the wrong line. Returns as
 * irq_register() does. */
MUST_CHECK int console_attach_interrupt(unsigned irq);

/* From now on output is polled and takes no lock. For panic(). */
void console_enter_panic(void);
