/* Short exchanges with a card that identification, transfers and erasing have in common. */
#include "drivers/sdhci/sd_protocol.h"

#include "kernel/wait.h"
#include "lib/errno.h"

#define HIGH_SPEED_HZ 50000000
#define BUSY_POLL_NS  NS_PER_MS

uint64_t sd_field(const uint32_t *words, unsigned high, unsigned low)
{
	uint64_t value = 0;

	for (unsigned bit = low; bit <= high; bit++)
		value |= (uint64_t)((words[bit / 32] >> (bit % 32)) & 1) << (bit - low);
	return value;
}

int sd_announce_app_command(struct sd_card *card)
{
	struct sd_command prefix = sd_checked_command(SD_APP_CMD, sd_address(card));

	return sd_execute(card, &prefix);
}

int sd_execute_app_command(struct sd_card *card, struct sd_command *command)
{
	int error = sd_announce_app_command(card);

	return error ? error : sd_execute(card, command);
}

int sd_read_register(struct sd_card *card, unsigned index, uint32_t argument, void *buffer,
                     unsigned size)
{
	struct sd_data data = {.block_size = size, .block_count = 1, .buffer = buffer};
	struct sd_command command = sd_checked_command(index, argument);

	command.data = &data;
	return sd_execute(card, &command);
}

int sd_await_transfer_state(struct sd_card *card, uint32_t errors, uint64_t timeout_ns)
{
	uint64_t deadline_ns = clock_now_ns() + timeout_ns;
	struct sd_command ask = sd_checked_command(SD_SEND_STATUS, sd_address(card));

	ask.refusal_bits = errors;
	for (bool late = false;; late = clock_now_ns() >= deadline_ns) {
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

bool sd_abort(struct sd_card *card)
{
	struct sd_command stop = {.index = SD_STOP_TRANSMISSION, .response_type = SD_RESPONSE_R1};

	/* A card that has nothing to stop does not answer, so its state alone is the verdict. */
	sd_execute(card, &stop);
	return sd_await_transfer_state(card, 0, SD_BUSY_TIMEOUT_NS) == 0;
}

int sd_speed_up(struct sd_card *card)
{
	card->bus.clock_hz = HIGH_SPEED_HZ;
	card->bus.high_speed = true;
	return sd_set_bus(card);
}

void sd_give_up_high_speed(struct sd_card *card)
{
	if (!card->cautious)
		log_message("%s: errors on the bus; falling back to default speed", card->name);
	card->cautious = true;
}
