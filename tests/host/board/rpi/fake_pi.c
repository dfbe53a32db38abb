#include "tests/host/board/rpi/fake_pi.h"

#include <errno.h>
#include <string.h>

#include "drivers/irq/gic.h"
#include "drivers/sdhci/sd_disk.h"
#include "drivers/uart/pl011.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "kernel/console.h"
#include "kernel/devicetree.h"
#include "kernel/psci.h"
#include "kernel/timer.h"

#define MAILBOX_READ   (pi.mailbox)
#define MAILBOX_STATUS (pi.mailbox + 0x18)
#define MAILBOX_WRITE  (pi.mailbox + 0x20)
#define GPPUD          (pi.peripherals + 0x200094)
#define GPPUDCLK0      (pi.peripherals + 0x200098)
#define GPPUDCLK1      (pi.peripherals + 0x20009c)

#define MESSAGE_ADDRESS 0x280000
#define MESSAGE_WORD    (0xc0000000 | MESSAGE_ADDRESS | 8)

struct fake_pi pi;

/* The mailbox's message as the firmware sees it: only cache maintenance connects the two copies. */
static uint32_t message[CACHE_LINE_SIZE / sizeof(uint32_t)];

paddr_t virt_to_phys(const void *address)
{
	assert_int_equal((uintptr_t)address % CACHE_LINE_SIZE, 0);
	return MESSAGE_ADDRESS;
}

void cache_clean_and_invalidate(const void *start, size_t size)
{
	memcpy(message, start, size);
}

void cache_invalidate(void *start, size_t size)
{
	memcpy(start, message, size);
}

/* Works on a tag's words, and returns how many bytes it has answered. */
static uint32_t answer_tag(uint32_t tag, uint32_t *words)
{
	switch (tag) {
	case 0x28001:
		pi.sd_powered |= words[0] == 0 && words[1] == 3;
		return 8;
	case 0x30002:
		words[1] = pi.clock_hz[words[0]];
		return 8;
	case 0x30004:
		words[1] = words[0] == 3 ? pi.max_cpu_hz : 0;
		return 8;
	case 0x30006:
		words[1] = 47200;
		return 8;
	case 0x30046:
		words[0] = pi.throttling ?: 0xffff;
		return pi.throttling ? 4 : 0;
	case 0x38002:
		assert_int_equal(message[3], 12);
		assert_int_equal(words[2], 0);
		pi.clock_hz[words[0]] = words[1];
		return 8;
	case 0x38041:
		pi.sd_at_3v3 |= words[0] == 132 && words[1] == 0;
		pi.expander_level[words[0] - 128] = words[1];
		words[0] = 0;
		return 0; /* as real firmware may */
	case 0x60001:
		words[0] = pi.free_dma_channels;
		return 4;
	default:
		return 0;
	}
}

void fake_firmware_answer(void)
{
	uint32_t length = answer_tag(message[2], &message[5]);

	message[4] = message[2] == 0x38041 ? length : 0x80000000 | length;
	message[1] = 0x80000000;
	*fake_register(MAILBOX_READ) = MESSAGE_WORD;
	pi.unanswered--;
}

static void take_message(uint32_t word)
{
	assert_int_equal(word, MESSAGE_WORD);
	assert_int_equal(*fake_register(MAILBOX_READ), 0);
	assert_int_equal(pi.unanswered++, 0);
	assert_int_equal(message[1] | message[4] | message[5 + message[3] / 4], 0);
	if (!pi.firmware_silent)
		fake_firmware_answer();
}

uint32_t *fake_register(mmio_t address)
{
	unsigned i = 0;

	while (i < pi.register_count && pi.registers[i].address != address)
		i++;
	if (i == pi.register_count) {
		assert_true(pi.register_count++ < ARRAY_SIZE(pi.registers));
		pi.registers[i].address = address;
	}
	return &pi.registers[i].value;
}

mmio_t mmio_map(paddr_t address, size_t size)
{
	return address;
}

uint32_t mmio_read32(mmio_t address)
{
	uint32_t value = *fake_register(address);

	if (address == MAILBOX_STATUS)
		return *fake_register(MAILBOX_READ) ? 0 : BIT(30);
	if (address == MAILBOX_READ)
		*fake_register(address) = 0;
	return value;
}

void mmio_write32(mmio_t address, uint32_t value)
{
	*fake_register(address) = value;
	if (address == MAILBOX_WRITE)
		take_message(value);
	if ((address == GPPUDCLK0 || address == GPPUDCLK1) && *fake_register(GPPUD) == 2)
		pi.pulled_up |= (uint64_t)value << (address == GPPUDCLK1 ? 32 : 0);
}

uint64_t clock_now_ns(void)
{
	return pi.now_ns += NS_PER_MS;
}

void clock_delay_ns(uint64_t duration_ns)
{
	pi.now_ns += duration_ns;
}

void sleep_ns(uint64_t duration_ns)
{
	pi.now_ns += duration_ns;
}

unsigned cpu_id(void)
{
	return pi.cpu;
}

uint64_t cpu_affinity(unsigned id)
{
	return id;
}

static int translate_for_gic(const uint32_t *cells)
{
	return 32 + (int)devicetree_read_cells(&cells[1], 1);
}

int gic_probe(void)
{
	static const struct irq_controller gic = {.translate = translate_for_gic};

	pi.controller = &gic;
	return devicetree_find(-1, "arm,gic-400") < 0 ? -ENODEV : 0;
}

void irq_set_controller(const struct irq_controller *controller)
{
	pi.controller = controller;
}

int irq_of_node(int node, unsigned index)
{
	unsigned count;

	return pi.controller->translate(devicetree_cells(node, "interrupts", &count));
}

void irq_handle(unsigned irq)
{
	pi.handled[irq]++;
}

void timer_handle_interrupt(void)
{
	pi.timer_interrupts++;
}

void pl011_start_console(mmio_t registers, uint32_t clock_hz)
{
	pi.uart = registers;
	pi.uart_clock_hz = clock_hz;
}

int console_attach_interrupt(unsigned irq)
{
	pi.console_irq = irq;
	return 0;
}

struct sd_host *sdhci_init(struct sdhci *sdhci, const struct sdhci_config *config)
{
	pi.sd = *config;
	return &sdhci->host;
}

void sd_disk_add(struct sd_host *host)
{
	pi.sd_card_added = true;
}

int bcm2835_dma_init(struct bcm2835_dma *channel, mmio_t engine, uint32_t free_channels)
{
	channel->registers = engine;
	pi.dma_channels_offered = free_channels;
	return engine && free_channels ? 0 : -ENODEV;
}

void log_message(const char *format, ...)
{
	pi.last_message = format;
}

void log_detail(const char *format, ...)
{
}

void spin_lock(struct spinlock *lock)
{
	assert_int_equal(lock->holder++, 0);
}

void spin_unlock(struct spinlock *lock)
{
	assert_int_equal(lock->holder--, 1);
}

void psci_system_off(void)
{
}

void psci_system_reset(void)
{
}
