/* The kernel's services, for one thread on a simulated clock. Time passes only in waits. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "tests/host/drivers/sdhci/model.h"

struct model_kernel kernel;

void model_reject(const char *rule)
{
	fail_msg("the hardware requires: %s", rule);
	abort();
}

uint64_t clock_now_ns(void)
{
	return kernel.now_ns;
}

void clock_delay_ns(uint64_t duration_ns)
{
	assert_true(duration_ns <= 100 * NS_PER_US);
	kernel.now_ns += duration_ns;
	controller_run();
}

static bool interrupt_arrives(void)
{
	return controller_interrupt_raised() && !controller.line_cut;
}

/* Passes time until the controller's next event or the deadline, and delivers its interrupt. */
static void idle(uint64_t deadline_ns)
{
	if (!interrupt_arrives()) {
		uint64_t until_ns =
			MAX(kernel.now_ns, MIN(deadline_ns, controller_next_event_ns()));

		kernel.asleep_ns += until_ns - kernel.now_ns;
		kernel.now_ns = until_ns;
		controller_run();
	}
	if (interrupt_arrives()) {
		kernel.interrupts++;
		kernel.irq_handler(kernel.irq_argument);
		REQUIRE(!controller_interrupt_raised(), "a handler that lowers the line");
	}
}

void sleep_ns(uint64_t duration_ns)
{
	uint64_t deadline_ns = kernel.now_ns + duration_ns;

	while (kernel.now_ns < deadline_ns)
		idle(deadline_ns);
}

uint32_t condition_ticket(const struct condition *condition)
{
	return condition->signals;
}

int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode)
{
	assert_true(deadline_ns != NO_DEADLINE);
	while (condition->signals == ticket && kernel.now_ns < deadline_ns)
		idle(deadline_ns);
	return condition->signals == ticket ? -ETIMEDOUT : 0;
}

void condition_signal(struct condition *condition)
{
	condition->signals++;
}

void spin_lock(struct spinlock *lock)
{
	assert_int_equal(lock->holder++, 0);
}

void spin_unlock(struct spinlock *lock)
{
	assert_int_equal(lock->holder--, 1);
}

int irq_register(unsigned irq, irq_handler_t *handler, void *argument)
{
	kernel.irq_handler = handler;
	kernel.irq_argument = argument;
	return 0;
}

void *phys_to_virt(paddr_t address)
{
	return &kernel.cache[address - RAM_START];
}

paddr_t virt_to_phys(const void *address)
{
	return RAM_START + ((const uint8_t *)address - kernel.cache);
}

paddr_t dma_take_bounce_area(void)
{
	return kernel.bounce_area;
}

void cache_clean(const void *start, size_t size)
{
	memcpy(&kernel.ram[virt_to_phys(start) - RAM_START], start, size);
}

void cache_clean_and_invalidate(const void *start, size_t size)
{
	cache_clean(start, size);
}

void cache_invalidate(void *start, size_t size)
{
	REQUIRE(((uintptr_t)start | size) % CACHE_LINE_SIZE == 0, "whole lines to be invalidated");
	REQUIRE(!controller_dma_running() && !channel_running(),
	        "DMA to end before its buffers are taken back");
	memcpy(start, &kernel.ram[virt_to_phys(start) - RAM_START], size);
}

static void log_line(const char *format, va_list arguments)
{
	char line[LOG_LINE_SIZE];
	size_t used = strlen(kernel.log);

	vsnprintf(line, sizeof(line), format, arguments);
	snprintf(kernel.log + used, sizeof(kernel.log) - used, "%s\n", line);
}

void log_message(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line(format, arguments);
	va_end(arguments);
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line(format, arguments);
	va_end(arguments);
}

struct block_disk *block_add_disk(const struct block_disk_description *description)
{
	kernel.disk = *description;
	return NULL;
}
