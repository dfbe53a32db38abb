/* The console on a UART whose FIFO fills, which QEMU's never does. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/console.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/timer.h"
#include "kernel/wait.h"

#define FIFO_BYTES 16

static unsigned in_fifo;
static size_t sent;
static bool wants_transmit_interrupt;
static irq_handler_t *handler;
static struct timer *started;

static bool try_write(char byte)
{
	if (in_fifo == FIFO_BYTES)
		return false;
	in_fifo++;
	sent++;
	return true;
}

static void set_interrupts(bool receive, bool transmit)
{
	wants_transmit_interrupt = transmit;
}

/* Lets the FIFO drain and the timer expire. Returns false if there is none. */
static bool pass_time(void)
{
	struct timer *timer = started;

	in_fifo = 0;
	started = NULL;
	if (timer)
		timer->expired(timer->argument);
	return timer;
}

int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode)
{
	assert_true(pass_time());
	return 0;
}

int irq_register(unsigned irq, irq_handler_t *new_handler, void *argument)
{
	handler = new_handler;
	return 0;
}

/* clang-format off */
static int try_read(void) { return -1; }
static bool is_sending(void) { return false; }
void timer_start(struct timer *timer, uint64_t deadline_ns) { started = timer; }
void timer_cancel(struct timer *timer) {}
uint64_t clock_now_ns(void) { return 0; }
uint32_t condition_ticket(const struct condition *condition) { return 0; }
void condition_signal(struct condition *condition) {}
bool interrupts_enabled(void) { return true; }
bool thread_is_interrupted(void) { return false; }
void spin_lock(struct spinlock *lock) {}
void spin_unlock(struct spinlock *lock) {}
void log_message(const char *format, ...) {}
void log_detail(const char *format, ...) {}
/* clang-format on */

static void output_flows_by_polling_until_the_first_interrupt(void **state)
{
	static const struct console_device uart = {try_write, try_read, is_sending, set_interrupts};
	static const char text[10 * KIB];

	console_attach(&uart);
	assert_int_equal(console_attach_interrupt(0), 0);
	console_write(text, sizeof(text));
	while (sent < sizeof(text))
		assert_true(pass_time());
	assert_true(wants_transmit_interrupt);

	handler(NULL);
	pass_time();
	assert_false(started || wants_transmit_interrupt);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(output_flows_by_polling_until_the_first_interrupt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
