/* Cards and controllers that misbehave: the driver recovers, or fails in bounded time. */
#include <errno.h>

#include "tests/host/drivers/sdhci/rig.h"

#define ALWAYS UINT32_MAX

static const struct {
	enum fault fault;
	const char *message;
	int error;
} faults[] = {
	{COMMAND_UNANSWERED, "time-out", -ETIMEDOUT},
	{RESPONSE_CRC, "CRC error", -EIO},
	{DATA_CRC, "CRC error", -EIO},
	{DATA_TIMEOUT, "time-out", -ETIMEDOUT},
	{COMPLETION_LOST, "time-out", -ETIMEDOUT},
	{MEDIUM_ERROR, "card error", -EIO},
};

static const struct {
	unsigned command, count;
	enum block_operation operation;
} transfers[] = {
	{17, 1, BLOCK_READ}, {18, 24, BLOCK_READ}, {24, 1, BLOCK_WRITE}, {25, 24, BLOCK_WRITE}};

static void start(enum rig_controller kind, bool has_cmd23)
{
	rig_reset(kind);
	card.has_cmd23 = has_cmd23;
	assert_int_equal(rig_identify(), 0);
}

static void expect_success(size_t transfer)
{
	if (transfers[transfer].operation == BLOCK_WRITE)
		rig_expect_write(100, transfers[transfer].count);
	else
		rig_expect_read(100, transfers[transfer].count);
}

/* Runs a check on every fault in every kind of transfer, by PIO and both DMAs, with and without
 * CMD23. */
static void for_every_case(void (*check)(size_t fault, size_t transfer))
{
	for (size_t fault = 0; fault < ARRAY_SIZE(faults); fault++) {
		for (size_t transfer = 0; transfer < ARRAY_SIZE(transfers); transfer++) {
			for (unsigned variant = 0; variant < 2 * (RIG_PI4 + 1); variant++) {
				start(variant / 2, variant % 2);
				check(fault, transfer);
			}
		}
	}
}

static void check_passing_fault(size_t fault, size_t transfer)
{
	rig_inject(faults[fault].fault, transfers[transfer].command, 1);
	expect_success(transfer);
	rig_expect_log(faults[fault].message);
	assert_int_equal(card.command_count[0], 1);
}

static void a_passing_fault_costs_a_retry_and_no_reset(void **state)
{
	for_every_case(check_passing_fault);
}

static void check_stubborn_fault(size_t fault, size_t transfer)
{
	rig_inject(faults[fault].fault, transfers[transfer].command, 2);
	expect_success(transfer);
	assert_int_equal(card.command_count[0], 2);
	assert_int_equal(card.power_cycles, 0);
}

static void a_stubborn_fault_resets_the_card(void **state)
{
	for_every_case(check_stubborn_fault);
}

static void check_lasting_fault(size_t fault, size_t transfer)
{
	rig_inject(faults[fault].fault, transfers[transfer].command, ALWAYS);
	assert_int_equal(
		rig_transfer(transfers[transfer].operation, 100, transfers[transfer].count),
		faults[fault].error);
	assert_true(kernel.now_ns < 30 * NS_PER_SECOND);
	rig_expect_log("sector 100; giving up");

	rig_inject(NO_FAULT, 0, 0);
	expect_success(transfer);
}

static void a_lasting_fault_fails_its_request_alone(void **state)
{
	for_every_case(check_lasting_fault);
}

static void faults_in_the_commands_around_a_transfer_are_retried(void **state)
{
	static const unsigned commands[] = {12, 13, 23};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		for (enum fault fault = COMMAND_UNANSWERED; fault <= RESPONSE_CRC; fault++) {
			start(RIG_PI4, commands[i] == 23);
			rig_inject(fault, commands[i], 2);
			rig_expect_write(0, 16);
			assert_int_equal(controller.fault_count, 0);
		}
	}
}

static void repeated_crc_errors_end_high_speed_but_a_bad_sector_does_not(void **state)
{
	start(RIG_PI4, true);
	rig_inject(MEDIUM_ERROR, 18, 2);
	rig_expect_read(0, 8);
	assert_int_equal(controller_card_clock_hz(), 50000000);

	rig_inject(DATA_CRC, 18, 2);
	rig_expect_read(0, 8);
	assert_int_equal(controller_card_clock_hz(), 25000000);
	rig_expect_log("falling back to default speed");
}

static void expect_fall_back(unsigned width)
{
	assert_int_equal(rig_identify(), 0);
	assert_int_equal(controller_card_clock_hz(), 25000000);
	assert_int_equal(card.width, width);
	rig_expect_write(0, 8);
	assert_string_equal(kernel.log,
	                    "mmcblk0: errors on the bus; falling back to default speed\n");
}

static void a_bus_that_cannot_bear_its_speed_or_width_is_found_out_at_once(void **state)
{
	rig_reset(RIG_PI3);
	controller.sound_hz = 25000000;
	expect_fall_back(4);

	rig_reset_with_emmc(RIG_CM4);
	controller.sound_lines = 4;
	expect_fall_back(4);

	rig_reset_with_emmc(RIG_CM4);
	card.refuses_switch = true;
	expect_fall_back(4);
}

static void a_lost_interrupt_is_reported_and_costs_one_time_out(void **state)
{
	start(RIG_PI3, false);
	controller.line_cut = true;
	uint64_t start_ns = kernel.now_ns;

	for (unsigned i = 0; i < 20; i++)
		rig_expect_write(0, 8);
	assert_string_equal(kernel.log, "sdhci: interrupt 0 has not arrived; polling instead\n");
	assert_true(kernel.now_ns - start_ns < 600 * NS_PER_MS);
}

static void completion_outranks_a_simultaneous_time_out(void **state)
{
	start(RIG_PI3, false);
	rig_inject(COMPLETION_WITH_TIMEOUT, 25, 1);
	rig_expect_write(0, 8);
	assert_string_equal(kernel.log, "");
}

static void long_busy_periods_and_slow_cards_are_waited_out(void **state)
{
	for (enum rig_controller kind = 0; kind < RIG_CONTROLLERS; kind++) {
		start(kind, false);
		card.busy_ns = 2600 * NS_PER_MS;
		controller.block_time_ns = 250 * NS_PER_MS;
		rig_expect_write(0, 1);
		rig_expect_write(0, 256);
		assert_string_equal(kernel.log, "");
	}
}

/* At 50 MHz the controller's own time-out counter runs out after 2.7 s. */
static void a_busy_period_beyond_the_controllers_count_is_survived(void **state)
{
	start(RIG_PI4, true);
	card.busy_ns = 2900 * NS_PER_MS;
	rig_expect_write(0, 8);
	rig_expect_log("time-out");
}

static void a_card_that_stays_busy_fails_the_write(void **state)
{
	start(RIG_PI3, false);
	card.busy_ns = 3600 * NS_PER_SECOND;
	assert_int_equal(rig_transfer(BLOCK_WRITE, 0, 8), -ETIMEDOUT);
	assert_true(kernel.now_ns < 30 * NS_PER_SECOND);
}

static void a_refused_write_sends_no_data(void **state)
{
	start(RIG_PI3, false);
	card.write_protected = true;
	assert_int_equal(rig_transfer(BLOCK_WRITE, 0, 8), -EIO);
	assert_int_equal(controller.pio_blocks, 0);
}

static void a_pulled_card_fails_quickly_and_works_again_once_back(void **state)
{
	start(RIG_PI4, true);
	card.absent = true;
	assert_int_equal(rig_transfer(BLOCK_READ, 0, 8), -ETIMEDOUT);
	assert_true(kernel.now_ns < NS_PER_SECOND);
	rig_expect_log("the card does not answer");

	card.absent = false;
	card.state = IDLE;
	rig_expect_write(0, 8);
}

static void an_exchanged_card_is_never_written(void **state)
{
	start(RIG_PI3, false);
	card.absent = true;
	assert_int_not_equal(rig_transfer(BLOCK_WRITE, 0, 8), 0);

	card.absent = false;
	card.state = IDLE;
	card.serial_number++;
	assert_int_not_equal(rig_transfer(BLOCK_WRITE, 0, 8), 0);
	assert_int_not_equal(rig_transfer(BLOCK_WRITE, 0, 8), 0);
	assert_int_equal(card.command_count[25], 0);
	rig_expect_log("another card is in the slot");
}

static void identification_starts_again_after_a_fault_at_any_step(void **state)
{
	static const unsigned commands[] = {8, 55, 41, 2, 3, 9, 7, 51, 6, 13};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		for (enum fault fault = COMMAND_UNANSWERED; fault <= DATA_TIMEOUT; fault++) {
			rig_reset(RIG_PI4);
			rig_inject(fault, commands[i], 1);
			assert_int_equal(rig_identify(), 0);
			assert_int_equal(controller.fault_count, 0);
			rig_expect_write(0, 8);
		}
	}
}

static void buffers_are_held_until_the_controller_has_stopped_its_dma(void **state)
{
	start(RIG_PI4, true);
	controller.stuck_until_ns = 600 * NS_PER_SECOND;
	rig_inject(DATA_TIMEOUT, 18, 1);
	rig_expect_read(0, 8);
	assert_true(kernel.now_ns >= controller.stuck_until_ns);
	rig_expect_log("does not stop");
}

static void without_dma_a_stuck_controller_fails_the_request(void **state)
{
	start(RIG_PIO, true);
	controller.stuck_until_ns = 600 * NS_PER_SECOND;
	rig_inject(DATA_CRC, 18, 1);
	assert_int_equal(rig_transfer(BLOCK_READ, 0, 8), -EIO);
	assert_true(kernel.now_ns < 30 * NS_PER_SECOND);
}

static void a_read_that_nothing_has_stopped_is_retried(void **state)
{
	for (enum rig_controller kind = 0; kind < RIG_CONTROLLERS; kind++) {
		start(kind, false);
		rig_inject(COMMAND_UNANSWERED, 12, 1);
		rig_expect_read(0, 8);
		assert_int_equal(card.command_count[18], 2);
	}
}

static void a_wedged_card_is_power_cycled_where_the_board_can(void **state)
{
	start(RIG_PI4, true);
	card.wedged = true;
	rig_expect_write(0, 8);
	assert_int_equal(card.power_cycles, 1);

	start(RIG_PI3, true);
	card.wedged = true;
	assert_int_equal(rig_transfer(BLOCK_WRITE, 0, 8), -ETIMEDOUT);
}

static void expect_no_disk(const char *message)
{
	struct sd_host *host = rig_start_host();

	if (host)
		sd_disk_add(host);
	rig_expect_log(message);
	assert_null(kernel.disk.name);
	assert_true(kernel.now_ns < 10 * NS_PER_SECOND);
}

static void a_missing_or_dead_card_gets_a_message_and_no_disk(void **state)
{
	rig_reset(RIG_PI3);
	card.absent = true;
	expect_no_disk("no SD card in the slot");

	rig_reset(RIG_PI3);
	card.power_up_ns = 3600 * NS_PER_SECOND;
	expect_no_disk("the SD card does not respond");

	rig_reset_with_emmc(RIG_PI3);
	card.version_1 = true;
	expect_no_disk("of a kind that is not supported");

	rig_reset(RIG_PI3);
	controller.stuck_until_ns = NEVER;
	expect_no_disk("does not come out of reset");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_passing_fault_costs_a_retry_and_no_reset),
		cmocka_unit_test(a_stubborn_fault_resets_the_card),
		cmocka_unit_test(a_lasting_fault_fails_its_request_alone),
		cmocka_unit_test(faults_in_the_commands_around_a_transfer_are_retried),
		cmocka_unit_test(repeated_crc_errors_end_high_speed_but_a_bad_sector_does_not),
		cmocka_unit_test(a_bus_that_cannot_bear_its_speed_or_width_is_found_out_at_once),
		cmocka_unit_test(a_lost_interrupt_is_reported_and_costs_one_time_out),
		cmocka_unit_test(completion_outranks_a_simultaneous_time_out),
		cmocka_unit_test(long_busy_periods_and_slow_cards_are_waited_out),
		cmocka_unit_test(a_busy_period_beyond_the_controllers_count_is_survived),
		cmocka_unit_test(a_card_that_stays_busy_fails_the_write),
		cmocka_unit_test(a_refused_write_sends_no_data),
		cmocka_unit_test(a_pulled_card_fails_quickly_and_works_again_once_back),
		cmocka_unit_test(an_exchanged_card_is_never_written),
		cmocka_unit_test(identification_starts_again_after_a_fault_at_any_step),
		cmocka_unit_test(buffers_are_held_until_the_controller_has_stopped_its_dma),
		cmocka_unit_test(without_dma_a_stuck_controller_fails_the_request),
		cmocka_unit_test(a_read_that_nothing_has_stopped_is_retried),
		cmocka_unit_test(a_wedged_card_is_power_cycled_where_the_board_can),
		cmocka_unit_test(a_missing_or_dead_card_gets_a_message_and_no_disk),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
