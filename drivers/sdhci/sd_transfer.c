/* Reading and writing sectors, and getting the card back after an error. */
#include "drivers/sdhci/sd_protocol.h"
#include "kernel/wait.h"
#include "lib/errno.h"

/* The first two attempts meet the card as it is; the others, a card that has been reset. */
#define ATTEMPTS_BEFORE_RESET 2
#define ATTEMPTS              4

#define BUSY_POLL_NS NS_PER_MS

static struct sd_data data_of(const struct block_request *request)
{
	struct sd_data data = {
		.write = request->operation == BLOCK_WRITE,
		.block_size = BLOCK_SECTOR_SIZE,
		.segments = request->segments,
		.segment_count = request->segment_count,
	};

	for (unsigned i = 0; i < request->segment_count; i++)
		data.block_count += request->segments[i].bytes / BLOCK_SECTOR_SIZE;
	return data;
}

static unsigned command_for(const struct sd_data *data)
{
	if (data->block_count == 1)
		return data->write ? SD_WRITE_BLOCK : SD_READ_SINGLE_BLOCK;
	return data->write ? SD_WRITE_MULTIPLE_BLOCK : SD_READ_MULTIPLE_BLOCK;
}

static int move_data(struct sd_card *card, uint64_t sector, const struct sd_data *data)
{
	uint32_t address = card->sector_addressed ? sector : sector * BLOCK_SECTOR_SIZE;
	struct sd_command command = sd_checked_command(command_for(data), address);

	command.data = data;
	return sd_execute(card, &command);
}

/* Tells the card the number of blocks beforehand, so that it stops by itself. */
static int move_counted(struct sd_card *card, uint64_t sector, const struct sd_data *data)
{
	struct sd_command count = sd_checked_command(SD_SET_BLOCK_COUNT, data->block_count);
	int error = sd_execute(card, &count);

	return error ? error : move_data(card, sector, data);
}

/* The answer to the stop command carries the errors that arose during the transfer. */
static int move_and_stop(struct sd_card *card, uint64_t sector, const struct sd_data *data)
{
	struct sd_command stop = sd_checked_command(SD_STOP_TRANSMISSION, 0);
	int error = move_data(card, sector, data);

	if (data->write)
		stop.response_type = SD_RESPONSE_R1B;

	/* A card runs ahead of us, and complains if that takes it past its end. */
	if (sector + data->block_count == card->sectors)
		stop.refusal_bits &= ~STATUS_OUT_OF_RANGE;
	if (error)
		return error;

	/*
	 * The BCM2711 is reported to stop a read by itself, and a card that has stopped does not
	 * answer. The status that we ask for next tells that from a lost command.
	 */
	error = sd_execute(card, &stop);
	return error == -ETIMEDOUT && !data->write ? 0 : error;
}

/* Waits until the card can take a new transfer. Fails if its status shows any of `errors`. */
static int await_transfer_state(struct sd_card *card, uint32_t errors)
{
	uint64_t deadline_ns = clock_now_ns() + SD_BUSY_TIMEOUT_NS;
	struct sd_command ask = sd_checked_command(SD_SEND_STATUS, sd_address(card));

	ask.refusal_bits = errors;
	for (;;) {
		bool late = clock_now_ns() >= deadline_ns;
		int error = sd_execute(card, &ask);
		uint32_t status = ask.response[0];

		if (error)
			return error;
		if (STATUS_STATE(status) == SD_STATE_TRANSFER && (status & STATUS_READY_FOR_DATA))
			return 0;
		if (late)
			return -ETIMEDOUT;
		sleep_ns(BUSY_POLL_NS);
	}
}

/* Only the status after a transfer tells whether the card's own reading or programming worked. */
static int transfer_once(struct sd_card *card, uint64_t sector, const struct sd_data *data)
{
	int error;

	if (data->block_count == 1)
		error = move_data(card, sector, data);
	else if (card->takes_block_count)
		error = move_counted(card, sector, data);
	else
		error = move_and_stop(card, sector, data);
	return error ? error : await_transfer_state(card, STATUS_ERRORS);
}

/* Ends whatever a failed transfer left the card doing. Returns whether it is ready again. */
static bool abort_transfer(struct sd_card *card)
{
	struct sd_command stop = {.index = SD_STOP_TRANSMISSION, .response_type = SD_RESPONSE_R1};

	/* A card that has nothing to stop does not answer, so its state alone is the verdict. */
	sd_execute(card, &stop);
	return await_transfer_state(card, 0) == 0;
}

/* Cutting the power is the last resort, as it can harm a card that is still programming. */
static int identify_again(struct sd_card *card)
{
	int error = sd_card_identify(card);

	if (!error || error == -ENODEV)
		return error;
	if (card->host->operations->power_cycle(card->host))
		return error;
	return sd_card_identify(card);
}

/* A card that merely refuses a sector is understood well, and would gain nothing by caution. */
static int reset_after(struct sd_card *card, int cause)
{
	if (cause != -EIO)
		card->cautious = true;

	int error = identify_again(card);

	if (error == -ENODEV)
		log_limited(&card->log_limit, "%s: another card is in the slot; leaving it alone",
		            card->name);
	else if (error)
		log_limited(&card->log_limit, "%s: the card does not answer, even after a reset",
		            card->name);
	return error;
}

static void report(struct sd_card *card, const struct block_request *request, int error,
                   unsigned attempt)
{
	const char *cause = error == -ETIMEDOUT ? "time-out"
	                    : error == -EILSEQ  ? "CRC error"
	                                        : "card error";

	log_limited(&card->log_limit, "%s: %s while %s sector %llu; %s", card->name, cause,
	            request->operation == BLOCK_WRITE ? "writing" : "reading",
	            (unsigned long long)request->disk_sector,
	            attempt < ATTEMPTS ? "trying again" : "giving up");
}

int sd_card_transfer(struct sd_card *card, const struct block_request *request)
{
	struct sd_data data = data_of(request);
	int error = -ETIMEDOUT;

	/* We never turn a card's cache on, so a flush has nothing to do. */
	if (request->operation == BLOCK_FLUSH)
		return 0;

	for (unsigned attempt = 1; attempt <= ATTEMPTS; attempt++) {
		if ((!card->ready || attempt > ATTEMPTS_BEFORE_RESET) && reset_after(card, error))
			break;
		error = transfer_once(card, request->disk_sector, &data);
		if (!error)
			return 0;
		report(card, request, error, attempt);
		card->ready = abort_transfer(card);
	}
	return error == -ETIMEDOUT ? error : -EIO;
}
