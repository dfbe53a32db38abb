/* Touching the controller's registers, and waiting for them. */
#include "drivers/sdhci/sdhci_private.h"
#include "lib/errno.h"

#define POLL_TIMEOUT_NS  (200 * NS_PER_MS)
#define POLL_INTERVAL_NS (100 * NS_PER_US)

#define PROGRESS_INTERVAL_NS (250 * NS_PER_MS)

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

static bool is_interrupting(const struct sdhci *sdhci)
{
	return sdhci_read(sdhci, SDHCI_STATUS) & sdhci_read(sdhci, SDHCI_SIGNAL_ENABLE);
}

/*
 * Sleeps until the interrupt or the deadline. An event that is found after the deadline, with its
 * signal still enabled, was never delivered: the line may be misrouted. Every command would then
 * wait that long, so we look at the status now and then instead.
 */
static void await_interrupt(struct sdhci *sdhci, uint32_t ticket, uint64_t deadline_ns)
{
	if (sdhci->polling)
		deadline_ns = MIN(deadline_ns, clock_now_ns() + POLL_INTERVAL_NS);
	if (!condition_wait(&sdhci->interrupted, ticket, deadline_ns, WAIT_UNINTERRUPTIBLE)) {
		sdhci->polling = false;
	} else if (!sdhci->polling && is_interrupting(sdhci)) {
		sdhci->polling = true;
		log_limited(&sdhci->log_limit,
		            "sdhci: interrupt %d has not arrived; polling instead",
		            sdhci->config.irq);
	}
}

/* Returns the status once it shows any of `bits`, or else at the deadline. */
static uint32_t await_status(struct sdhci *sdhci, uint32_t bits, uint64_t deadline_ns)
{
	for (bool late = false;; late = clock_now_ns() >= deadline_ns) {
		uint32_t ticket = condition_ticket(&sdhci->interrupted);
		uint32_t status = sdhci_read(sdhci, SDHCI_STATUS);

		if ((status & bits) || late)
			return status;
		sdhci_write(sdhci, SDHCI_SIGNAL_ENABLE, bits);
		await_interrupt(sdhci, ticket, deadline_ns);
	}
}

/* Errors outrank events, except that a transfer which has completed has not timed out. */
static int error_in(const struct sdhci *sdhci, uint32_t status)
{
	if (status & EVENT_TRANSFER_COMPLETE)
		status &= ~ERROR_DATA_TIMEOUT;

	if (status & (ERROR_COMMAND_DAMAGED | ERROR_DATA_DAMAGED))
		return -EILSEQ;
	if (status & (ERROR_COMMAND_TIMEOUT | ERROR_DATA_TIMEOUT))
		return -ETIMEDOUT;
	if (status & ERROR_AUTO_CMD12)
		return sdhci_read(sdhci, SDHCI_AUTO_CMD_ERRORS) & AUTO_CMD_DAMAGED ? -EILSEQ
		                                                                   : -ETIMEDOUT;
	return status & ERROR_ADMA ? -EFAULT : 0;
}

static unsigned blocks_left(const struct sdhci *sdhci)
{
	return sdhci_read(sdhci, SDHCI_BLOCK) >> BLOCK_COUNT_SHIFT;
}

/* A slow card is not a dead one: the time-out starts again whenever blocks have moved. */
static uint32_t await_progress(struct sdhci *sdhci, uint32_t bits, uint64_t timeout_ns)
{
	uint32_t status = sdhci_read(sdhci, SDHCI_STATUS);

	for (uint64_t idle_ns = 0; !(status & bits) && idle_ns < timeout_ns;) {
		unsigned blocks_before = blocks_left(sdhci);

		status = await_status(sdhci, bits, clock_now_ns() + PROGRESS_INTERVAL_NS);
		idle_ns = blocks_left(sdhci) < blocks_before ? 0 : idle_ns + PROGRESS_INTERVAL_NS;
	}
	return status;
}

int sdhci_await(struct sdhci *sdhci, uint32_t event, uint64_t timeout_ns)
{
	uint32_t status = await_progress(sdhci, event | ALL_ERRORS, timeout_ns);
	int error = error_in(sdhci, status);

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

	if (!is_interrupting(sdhci))
		return;
	sdhci_write(sdhci, SDHCI_SIGNAL_ENABLE, 0);
	condition_signal(&sdhci->interrupted);
}
