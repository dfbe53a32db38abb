/* The PL011 UART. */
#include "drivers/uart/pl011.h"

#include "kernel/console.h"

#define UARTDR    0x00
#define UARTFR    0x18
#define UARTIBRD  0x24
#define UARTFBRD  0x28
#define UARTLCR_H 0x2c
#define UARTCR    0x30
#define UARTIFLS  0x34
#define UARTIMSC  0x38

#define DR_FE_BE     (BIT(8) | BIT(10)) /* framing error or break: not a typed byte */
#define FR_BUSY      BIT(3)
#define FR_RXFE      BIT(4)
#define FR_TXFF      BIT(5)
#define LCR_H_FEN    BIT(4)
#define LCR_H_WLEN_8 (3U << 5)
#define CR_UARTEN    BIT(0)
#define CR_TXE       BIT(8)
#define CR_RXE       BIT(9)
#define IFLS_EARLY   0 /* both levels at an eighth, which leaves a paste the most slack */
#define IMSC_RXIM    BIT(4)
#define IMSC_TXIM    BIT(5)
#define IMSC_RTIM    BIT(6)

#define BAUD_RATE        115200
#define DRAIN_TIMEOUT_NS (10 * NS_PER_MS)

static mmio_t base;
static uint32_t interrupt_mask;

static bool has_flag(uint32_t flag)
{
	return mmio_read32(base + UARTFR) & flag;
}

static bool try_write(char byte)
{
	if (has_flag(FR_TXFF))
		return false;
	mmio_write32(base + UARTDR, (uint8_t)byte);
	dma_barrier(); /* or the next look at the flags may not yet count this byte */
	return true;
}

static int try_read(void)
{
	while (!has_flag(FR_RXFE)) {
		uint32_t data = mmio_read32(base + UARTDR);

		if (!(data & DR_FE_BE))
			return (uint8_t)data;
	}
	return -1;
}

static bool is_sending(void)
{
	return has_flag(FR_BUSY);
}

/* Emptying the receiver and filling the transmitter clear these, so none is acknowledged. */
static void set_interrupts(bool receive, bool transmit)
{
	uint32_t mask = (receive ? IMSC_RXIM | IMSC_RTIM : 0) | (transmit ? IMSC_TXIM : 0);

	if (mask != interrupt_mask)
		mmio_write32(base + UARTIMSC, mask);
	interrupt_mask = mask;
}

static const struct console_device pl011 = {try_write, try_read, is_sending, set_interrupts};

/* The divisor is the clock over 16 times the baud rate, with six bits of fraction. */
static void set_baud_rate(uint32_t clock_hz)
{
	uint32_t divisor = (uint32_t)((4UL * clock_hz + BAUD_RATE / 2) / BAUD_RATE);

	mmio_write32(base + UARTIBRD, divisor / 64);
	mmio_write32(base + UARTFBRD, divisor % 64);
}

/*
 * Only an emulator receives while it is disabled. Turning the FIFO on would then cost a piped
 * script its first byte, and an emulator never overruns without one.
 */
static bool holds_piped_input(void)
{
	return !(mmio_read32(base + UARTCR) & CR_UARTEN) && !has_flag(FR_RXFE);
}

void pl011_start_console(mmio_t registers, uint32_t clock_hz)
{
	uint64_t deadline_ns = clock_now_ns() + DRAIN_TIMEOUT_NS;

	base = registers;
	while (is_sending() && clock_now_ns() < deadline_ns)
		continue;

	uint32_t fifo = holds_piped_input() ? 0 : LCR_H_FEN;

	mmio_write32(base + UARTCR, 0);
	if (clock_hz)
		set_baud_rate(clock_hz);
	mmio_write32(base + UARTLCR_H, LCR_H_WLEN_8 | fifo);
	mmio_write32(base + UARTIFLS, IFLS_EARLY);
	mmio_write32(base + UARTIMSC, 0);
	mmio_write32(base + UARTCR, CR_UARTEN | CR_TXE | CR_RXE);
	console_attach(&pl011);
}
