/* One command, from its argument to the end of its data. */
#include "drivers/sdhci/sdhci_private.h"
#include "kernel/log.h"
#include "lib/errno.h"

/* A card answers within 64 clock cycles, so this catches only a controller that hangs. */
#define COMMAND_TIMEOUT_NS (500 * NS_PER_MS)

/* At full speed the answer comes in under 5 us: sooner than a thread can sleep and be woken. */
#define SPIN_US 8

#define RESET_RETRY_NS NS_PER_SECOND

static const uint32_t response_flags[] = {
	[SD_RESPONSE_NONE] = 0,
	[SD_RESPONSE_R1] = COMMAND_RESPONSE_48 | COMMAND_CHECK_CRC | COMMAND_CHECK_INDEX,
	[SD_RESPONSE_R1B] = COMMAND_RESPONSE_48_BUSY | COMMAND_CHECK_CRC | COMMAND_CHECK_INDEX,
	[SD_RESPONSE_R2] = COMMAND_RESPONSE_136 | COMMAND_CHECK_CRC,
	[SD_RESPONSE_R3] = COMMAND_RESPONSE_48,
};

static bool uses_data_lines(const struct sd_command *command)
{
	return command->data || command->response_type == SD_RESPONSE_R1B;
}

static uint32_t data_flags(const struct sd_data *data)
{
	return COMMAND_DATA_PRESENT | MODE_BLOCK_COUNT | (data->write ? 0 : MODE_READ) |
	       (data->block_count > 1 ? MODE_MULTIPLE_BLOCKS : 0) |
	       (data->auto_stop ? MODE_AUTO_CMD12 : 0);
}

static int send(struct sdhci *sdhci, const struct sd_command *command, bool by_dma)
{
	const struct sd_data *data = command->data;
	uint32_t word =
		command->index << COMMAND_INDEX_SHIFT | response_flags[command->response_type];
	uint32_t inhibit =
		STATE_COMMAND_INHIBIT | (uses_data_lines(command) ? STATE_DATA_INHIBIT : 0);
	int error = sdhci_poll(sdhci, SDHCI_PRESENT_STATE, inhibit, 0);

	if (error)
		return error;

	sdhci_write(sdhci, SDHCI_STATUS, ALL_EVENTS | ALL_ERRORS);
	if (data) {
		sdhci_write(sdhci, SDHCI_BLOCK,
		            data->block_count << BLOCK_COUNT_SHIFT | data->block_size);
		word |= data_flags(data) | (by_dma ? sdhci->engine->mode : 0);
	}
	sdhci_write(sdhci, SDHCI_ARGUMENT, command->argument);
	sdhci_write(sdhci, SDHCI_COMMAND, word);
	for (unsigned us = 0; us < SPIN_US && !sdhci_read(sdhci, SDHCI_STATUS); us++)
		clock_delay_ns(NS_PER_US);
	return sdhci_await(sdhci, EVENT_COMMAND_COMPLETE, COMMAND_TIMEOUT_NS);
}

/* The controller drops a long response's last byte, its CRC, and shifts the rest down. */
static void read_long_response(struct sdhci *sdhci, uint32_t *response)
{
	uint32_t carry = 0;

	for (unsigned i = 0; i < 4; i++) {
		uint32_t word = sdhci_read(sdhci, SDHCI_RESPONSE + 4 * i);

		response[i] = word << 8 | carry;
		carry = word >> 24;
	}
}

static int read_response(struct sdhci *sdhci, struct sd_command *command)
{
	if (command->response_type == SD_RESPONSE_R2)
		read_long_response(sdhci, command->response);
	else
		command->response[0] = sdhci_read(sdhci, SDHCI_RESPONSE);
	return command->response[0] & command->refusal_bits ? -EIO : 0;
}

/* From the response to the end of the data or of the busy period. */
static int use_data_lines(struct sdhci *sdhci, const struct sd_data *data, bool by_dma)
{
	if (by_dma)
		return sdhci->engine->run(sdhci);

	int error = data ? sdhci_copy_data(sdhci, data) : 0;

	return error ? error : sdhci_await(sdhci, EVENT_TRANSFER_COMPLETE, SD_BUSY_TIMEOUT_NS);
}

static int run(struct sdhci *sdhci, struct sd_command *command, bool by_dma)
{
	int error = send(sdhci, command, by_dma);

	if (!error)
		error = read_response(sdhci, command);
	if (!error && uses_data_lines(command))
		error = use_data_lines(sdhci, command->data, by_dma);
	if (!error && command->data && command->data->auto_stop)
		command->stop_response = sdhci_read(sdhci, SDHCI_STOP_RESPONSE);
	return error;
}

/* Resets the command or the data circuit, and leaves the clock running. */
static int reset_circuit(struct sdhci *sdhci, uint32_t reset)
{
	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, sdhci_read(sdhci, SDHCI_CLOCK_CONTROL) | reset);
	return sdhci_poll(sdhci, SDHCI_CLOCK_CONTROL, reset, 0);
}

/* Returns whether all has stopped. Only a controller that resists gets the full reset. */
static bool try_to_stop(struct sdhci *sdhci, bool by_dma)
{
	if (by_dma && sdhci->engine->stop && !sdhci->engine->stop(sdhci))
		return false;
	if (!reset_circuit(sdhci, RESET_COMMAND) && !reset_circuit(sdhci, RESET_DATA))
		return true;
	return sdhci->host.operations->power_up(&sdhci->host) == 0;
}

/*
 * Only a finished reset proves that DMA has ended. Until then the buffers must not find another
 * use, so this wait alone has no limit: a stalled card is better than overwritten memory.
 */
static void abandon(struct sdhci *sdhci, bool by_dma)
{
	if (try_to_stop(sdhci, by_dma) || !by_dma)
		return;

	log_message("sdhci: the SD controller does not stop; its card must wait until it does");
	do
		sleep_ns(RESET_RETRY_NS);
	while (!try_to_stop(sdhci, by_dma));
}

int sdhci_execute(struct sd_host *host, struct sd_command *command)
{
	struct sdhci *sdhci = container_of(host, struct sdhci, host);

	/* After a full reset, nothing reaches the card until it is identified again. */
	if (!sdhci->clock_running)
		return -ETIMEDOUT;

	bool by_dma = command->data && sdhci_dma_prepare(sdhci, command->data);
	int error = run(sdhci, command, by_dma);

	if (error)
		abandon(sdhci, by_dma);
	if (by_dma)
		sdhci_dma_finish(sdhci, command->data);
	return error;
}
