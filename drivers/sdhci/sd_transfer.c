/* Reading and writing sectors, and getting the card back after an error. */
#include "drivers/sdhci/sd_protocol.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"

/* The first two attempts meet the card as it is; the others, a card that has been reset. */
#define ATTEMPTS_BEFORE_RESET 2
#define ATTEMPTS              4

/* A card that is not told the number of blocks beforehand goes on until it is stopped. */
static bool is_open_ended(const struct sd_card *card, const struct sd_data *data)
{
	return data->block_count > 1 && !card->takes_block_count;
}

static struct sd_data data_of(const struct sd_card *card, const struct block_request *request)
{
	struct sd_data data = {
		.write = request->operation == BLOCK_WRITE,
		.block_size = BLOCK_SECTOR_SIZE,
		.segments = request->segments,
		.segment_count = request->segment_count,
	};

	for (unsigned i = 0; i < request->segment_count; i++)
		data.block_count += request->segments[i].bytes / BLOCK_SECTOR_SIZE;
	data.auto_stop = is_open_ended(card, &data) && card->host->needs_auto_stop;
	return data;
}

static unsigned command_for(const struct sd_data *data)
{
	if (data->block_count == 1)
		return data->write ? SD_WRITE_BLOCK : SD_READ_SINGLE_BLOCK;
	return data->write ? SD_WRITE_MULTIPLE_BLOCK : SD_READ_MULTIPLE_BLOCK;
}

static int stop_by_hand(struct sd_card *card, struct sd_command *transfer)
{
	struct sd_command stop = {
		.index = SD_STOP_TRANSMISSION,
		.response_type = transfer->data->write ? SD_RESPONSE_R1B : SD_RESPONSE_R1,
	};
	int error = sd_execute(card, &stop);

	transfer->stop_response = stop.response[0];
	return error;
}

/* The answer to the stop command carries the errors that arose during the transfer. */
static int move_data(struct sd_card *card, uint64_t sector, const struct sd_data *data)
{
	struct sd_command command =
		sd_checked_command(command_for(data), sd_data_address(card, sector));
	uint32_t errors = STATUS_ERRORS;

	/* A card runs ahead of us, and complains if that takes it past its end. */
	if (sector + data->block_count == card->sectors)
		errors &= ~STATUS_OUT_OF_RANGE;
	command.data = data;
	int error = sd_execute(card, &command);

	if (!error && is_open_ended(card, data) && !data->auto_stop)
		error = stop_by_hand(card, &command);
	return !error && (command.stop_response & errors) ? -EIO : error;
}

/* Only the status after a transfer tells whether the card's own reading or programming worked. */
static int transfer_once(struct sd_card *card, const struct block_request *request)
{
	struct sd_data data = data_of(card, request);
	struct sd_command count = sd_checked_command(SD_SET_BLOCK_COUNT, data.block_count);
	int error = 0;

	if (data.block_count > 1 && card->takes_block_count)
		error = sd_execute(card, &count);
	if (!error)
		error = move_data(card, request->disk_sector, &data);
	return error ? error : sd_await_transfer_state(card, STATUS_ERRORS, SD_BUSY_TIMEOUT_NS);
}

static void use_dma(struct sd_card *card, bool use)
{
	card->host->operations->use_dma(card->host, use);
}

static void give_up_dma(struct sd_card *card)
{
	use_dma(card, false);
	log_message("%s: DMA does not work; the processor will move the data", card->name);
}

/* Reads the card's first sector into the host's `trial_sector`. Returns whether that worked. */
static bool read_trial_sector(struct sd_card *card)
{
	struct block_segment segment = {virt_to_phys(card->host->trial_sector), BLOCK_SECTOR_SIZE};
	struct block_request read = {
		.operation = BLOCK_READ, .segments = &segment, .segment_count = 1};

	if (transfer_once(card, &read) == 0)
		return true;
	card->ready = sd_abort(card);
	return false;
}

/* A sector that cannot be read at all says nothing against DMA. */
void sd_card_try_dma(struct sd_card *card)
{
	uint8_t *sector = card->host->trial_sector;
	uint8_t expected[BLOCK_SECTOR_SIZE];

	if (!card->host->uses_dma)
		return;
	use_dma(card, false);
	bool readable = read_trial_sector(card);

	use_dma(card, true);
	for (unsigned i = 0; i < BLOCK_SECTOR_SIZE; i++) {
		expected[i] = sector[i];
		sector[i] = ~sector[i];
	}
	if (readable &&
	    (!read_trial_sector(card) || memcmp(sector, expected, sizeof(expected)) != 0))
		give_up_dma(card);
	card->host->counters = (struct sd_counters){0};
}

/* After a refusal, a fault of DMA or a slow erase, the bus is beyond suspicion and keeps its speed.
 */
static int reset_after(struct sd_card *card, int cause)
{
	if (cause == -ETIMEDOUT || cause == -EILSEQ) {
		if (card->bus.high_speed)
			sd_give_up_high_speed(card);
		card->cautious = true;
	}

	int error = sd_card_identify(card);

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
	                    : error == -EFAULT  ? "DMA error"
	                                        : "card error";

	log_limited(&card->log_limit, "%s: %s while %s sector %llu; %s", card->name, cause,
	            request->operation == BLOCK_WRITE ? "writing" : "reading",
	            (unsigned long long)request->disk_sector,
	            attempt < ATTEMPTS ? "trying again" : "giving up");
}

/* An engine that stalls looks like a card that does. It is to blame if all goes well without it. */
static int transfer_at_last(struct sd_card *card, const struct block_request *request, int cause)
{
	if (!card->host->uses_dma || (cause != -ETIMEDOUT && cause != -EFAULT))
		return transfer_once(card, request);

	use_dma(card, false);
	int error = transfer_once(card, request);

	if (error)
		use_dma(card, true);
	else
		give_up_dma(card);
	return error;
}

static int read_or_write(struct sd_card *card, const struct block_request *request)
{
	int error = card->is_erasing ? -EBUSY : -ETIMEDOUT;

	card->is_erasing = false;
	for (unsigned attempt = 1; attempt <= ATTEMPTS; attempt++) {
		if ((!card->ready || attempt > ATTEMPTS_BEFORE_RESET) && reset_after(card, error))
			break;
		error = attempt < ATTEMPTS ? transfer_once(card, request)
		                           : transfer_at_last(card, request, error);
		if (!error)
			return 0;
		report(card, request, error, attempt);
		card->ready = sd_abort(card);
	}
	return error;
}

/* Nothing is lost if a discard fails, so it is not worth a second attempt, or a reset. */
static int discard(struct sd_card *card, const struct block_request *request)
{
	if (!card->ready)
		return -EIO;

	int error = sd_erase(card, request->disk_sector, request->discard_sectors);

	if (error)
		card->ready = sd_abort(card);
	card->is_erasing = !card->ready;
	return error;
}

int sd_card_transfer(struct sd_card *card, const struct block_request *request)
{
	/* We never turn a card's cache on, so a flush has nothing to do. */
	if (request->operation == BLOCK_FLUSH)
		return 0;

	int error = request->operation == BLOCK_DISCARD ? discard(card, request)
	                                                : read_or_write(card, request);

	return !error || error == -ETIMEDOUT ? error : -EIO;
}
