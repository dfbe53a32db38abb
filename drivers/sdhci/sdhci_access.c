/* Touching the controller's registers, and waiting for them. */
#include "drivers/sdhci/sdhci_private.h"
#include "lib/errno.h"

#define POLL_TIMEOUT_NS  (200 * NS_PER_MS)
#define POLL_INTERVAL_NS (100 * NS_PER_US)

uint32_t sdhci_read(const struct sdhci *sdhci, unsigned offset)
{
	return mmio_read32(sdhci->config.registers + offset);
}

/* Broadcom's controllers can lose a write that follows another within two SD clock cycles. */
void sdhci_write(struct sdhci *sdhci, unsigned offset, uint32_t value)
{
	spin_lock(&sdhci->write_lock);
	uint64_t elapsed_ns = clock_now_ns() - sdhci->last_write_ns;

	if (elapsed_ns < sdhci->write_gap_ns)
		clock_delay_ns(sdhci->write_gap_ns - elapsed_ns);
	mmio_write32(sdhci->config.registers + offset, value);
	sdhci->last_write_ns = clock_now_ns();
	spin_unlock(&sdhci->write_lock);
}

/* Both waits read the clock before the register: being preempted is then never a time-out. */
int sdhci_poll(struct sdhci *sdhci, unsigned offset, uint32_t mask, uint32_t wanted)
{
	uint64_t deadline_ns = clock_now_ns() + POLL_TIMEOUT_NS;

	for (;;) {
		bool late = clock_now_ns() >= deadline_ns;

		if ((sdhci_read(sdhci, offset) & mask) == wanted)
			return 0;
		if (late)
			return -ETIMEDOUT;
		sleep_ns(POLL_INTERVAL_NS);
	}
}

/* Returns the status once it shows any of `bits`, or else at the deadline. */
static uint32_t await_status(struct sdhci *sdhci, uint32_t bits, uint64_t deadline_ns)
{
	for (;;) {
		uint32_t ticket = condition_ticket(&sdhci->interrupted);
		bool late = clock_now_ns() >= deadline_ns;
		uint32_t status = sdhci_read(sdhci, SDHCI_STATUS);

		if ((status & bits) || late)
			return status;
		sdhci_write(sdhci, SDHCI_SIGNAL_ENABLE, bits);
		condition_wait(&sdhci->interrupted, ticket, deadline_ns, WAIT_UNINTERRUPTIBLE);
	}
}

/* Errors outrank events, except that a transfer which has completed has not timed out. */
static int error_in(uint32_t status)
{
	if (status & EVENT_TRANSFER_COMPLETE)
		status &= ~ERROR_DATA_TIMEOUT;

	if (status & (ERROR_COMMAND_DAMAGED | ERROR_DATA_DAMAGED))
		return -EILSEQ;
	if (status & (ERROR_COMMAND_TIMEOUT | ERROR_DATA_TIMEOUT))
		return -ETIMEDOUT;
	return status & ERROR_ADMA ? -EIO : 0;
}

static unsigned blocks_left(const struct sdhci *sdhci)
{
	return sdhci_read(sdhci, SDHCI_BLOCK) >> BLOCK_COUNT_SHIFT;
}

int sdhci_await(struct sdhci *sdhci, uint32_t event, uint64_t timeout_ns)
{
	uint32_t wanted = event | ALL_ERRORS;
	uint32_t status;
	unsigned blocks_before;

	/* A slow card is not a dead one: the time-out starts again while blocks still move. */
	do {
		blocks_before = blocks_left(sdhci);
		status = await_status(sdhci, wanted, clock_now_ns() + timeout_ns);
	} while (!(status & wanted) && blocks_left(sdhci) < blocks_before);

	int error = error_in(status);

	if (error)
		return error;
	if (!(status & event))
		return -ETIMEDOUT;
	sdhci_write(sdhci, SDHCI_STATUS, event);
	return 0;
}

/* Only silences the line. The status stays in the controller, for the thread that waits. */
void sdhci_handle_interrupt(void *argument)
{
	struct sdhci *sdhci = argument;

	if (!(sdhci_read(sdhci, SDHCI_STATUS) & sdhci_read(sdhci, SDHCI_SIGNAL_ENABLE)))
		return;
	sdhci_write(sdhci, SDHCI_SIGNAL_ENABLE, 0);
	condition_signal(&sdhci->interrupted);
}
