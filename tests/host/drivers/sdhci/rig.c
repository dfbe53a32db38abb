#include "tests/host/drivers/sdhci/rig.h"

#include <string.h>

#include "hal/aarch64/address.h"

#define SECTORS_PER_PAGE (PAGE_SIZE / BLOCK_SECTOR_SIZE)

#define PI4_CAPABILITIES 0x45ee6432
#define PCI_CAPABILITIES 0x057834b4

#define PI3_CONTROLLER                                                                             \
	.capabilities = PI4_CAPABILITIES, .base_clock_hz = 250000000,                              \
	.rejects_high_speed_bit = true, .write_protect_pin_low = true
#define PI4_CONTROLLER                                                                             \
	.capabilities = PI4_CAPABILITIES, .base_clock_hz = 100000000, .has_adma2 = true,           \
	.is_bcm2711 = true

static const struct model_controller controllers[] = {
	[RIG_PIO] = {PI3_CONTROLLER},
	[RIG_PI3] = {PI3_CONTROLLER, .dma = {.size = GIB, .bus_start = 0xc0000000}},
	[RIG_PI4] = {PI4_CONTROLLER, .dma = {.size = 0xfc000000}},
	[RIG_EARLY_PI4] = {PI4_CONTROLLER, .dma = {.size = GIB, .bus_start = 0xc0000000}},
	[RIG_CM4] = {PI4_CONTROLLER, .dma = {.size = 0xfc000000}},
	[RIG_PCI] = {.capabilities = PCI_CAPABILITIES,
                     .base_clock_hz = 52000000,
                     .version_2 = true,
                     .has_adma2 = true,
                     .dma = {.size = 4 * GIB}},
};

struct sd_card driven;
static struct sdhci_config config;
static uint32_t random_state;

/* The channels on offer are those that QEMU's firmware leaves free. */
static struct bcm2835_dma *start_channel(void)
{
	struct bcm2835_dma *state = phys_to_virt(RAM_START + PAGE_SIZE);

	state->port_address = 0x7e300020;
	state->request_line = 11;
	assert_int_equal(bcm2835_dma_init(state, DMA_REGISTERS, 0x3c), 0);
	return state;
}

void rig_reset(enum rig_controller kind)
{
	bool is_pi3 = kind == RIG_PIO || kind == RIG_PI3;

	memset(&kernel, 0, sizeof(kernel));
	kernel.bounce_area = BOUNCE_AREA;
	channel = (struct model_channel){0};
	random_state = 1;
	controller = controllers[kind];
	controller.block_time_ns = 40 * NS_PER_US;
	controller.sound_lines = 8;
	controller.sound_hz = UINT32_MAX;
	controller_power_on();
	card = (struct model_card){
		.high_capacity = true,
		.has_high_speed = true,
		.sectors = 8 * SECTORS_PER_GIB,
		.serial_number = 0x12345678,
		.power_up_ns = 300 * NS_PER_MS,
		.busy_ns = 2 * NS_PER_MS,
		.erase_ns = 20 * NS_PER_MS,
	};
	config = (struct sdhci_config){
		.registers = REGISTERS,
		.dma = controller.dma,
		.base_clock_hz = is_pi3 ? controller.base_clock_hz : 1000000,
		.channel = kind == RIG_PI3 ? start_channel() : NULL,
		.bus_width = kind == RIG_CM4 ? 8 : 0,
		.ignore_capabilities = is_pi3,
		.needs_auto_cmd12 = controller.is_bcm2711,
		.has_write_protect_pin = kind == RIG_PCI,
		.set_card_power = !is_pi3 && kind != RIG_PCI ? card_set_power : NULL,
	};
}

void rig_reset_with_emmc(enum rig_controller kind)
{
	rig_reset(kind);
	card.is_mmc = card.has_cmd23 = card.has_discard = true;
}

/* The driver's state lies in the modelled memory, as the controller reads descriptors from it. */
struct sd_host *rig_start_host(void)
{
	return sdhci_init(phys_to_virt(RAM_START), &config);
}

int rig_identify(void)
{
	driven = (struct sd_card){.name = "mmcblk0", .host = rig_start_host()};
	assert_non_null(driven.host);
	return sd_card_identify(&driven);
}

/* Where a transfer's sector lies in memory: in every other page. */
static paddr_t place_of(unsigned index)
{
	return BUFFERS_START + (1 + 2 * (index / SECTORS_PER_PAGE)) * PAGE_SIZE +
	       index % SECTORS_PER_PAGE * BLOCK_SECTOR_SIZE;
}

int rig_transfer(enum block_operation operation, uint64_t sector, unsigned count)
{
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	struct block_request request = {
		.operation = operation, .disk_sector = sector, .segments = segments};

	for (unsigned done = 0; done < count; done += SECTORS_PER_PAGE) {
		segments[request.segment_count++] = (struct block_segment){
			.physical = place_of(done),
			.bytes = MIN(count - done, SECTORS_PER_PAGE) * BLOCK_SECTOR_SIZE,
		};
	}
	return sd_card_transfer(&driven, &request);
}

static void scramble(uint8_t *sector)
{
	for (unsigned i = 0; i < BLOCK_SECTOR_SIZE; i++) {
		random_state = random_state * 1664525 + 1013904223;
		sector[i] = random_state >> 24;
	}
}

/* Both ends start with different bytes, and must end with the source's. */
static void expect_transfer(enum block_operation operation, uint64_t sector, unsigned count)
{
	static uint8_t expected[STORED_SECTORS][BLOCK_SECTOR_SIZE];

	for (unsigned i = 0; i < count; i++) {
		uint8_t *memory = phys_to_virt(place_of(i));
		uint8_t *stored = card.storage[(sector + i) % STORED_SECTORS];

		scramble(memory);
		scramble(stored);
		memcpy(expected[i], operation == BLOCK_WRITE ? memory : stored, BLOCK_SECTOR_SIZE);
	}
	assert_int_equal(rig_transfer(operation, sector, count), 0);
	assert_int_equal(card.next_sector, sector + count);
	assert_int_equal(card.state, TRANSFER);
	for (unsigned i = 0; i < count; i++) {
		assert_memory_equal(phys_to_virt(place_of(i)), expected[i], BLOCK_SECTOR_SIZE);
		assert_memory_equal(card.storage[(sector + i) % STORED_SECTORS], expected[i],
		                    BLOCK_SECTOR_SIZE);
	}
}

void rig_expect_write(uint64_t sector, unsigned count)
{
	expect_transfer(BLOCK_WRITE, sector, count);
}

void rig_expect_read(uint64_t sector, unsigned count)
{
	expect_transfer(BLOCK_READ, sector, count);
}

void rig_inject(enum fault fault, unsigned command, unsigned count)
{
	controller.fault = fault;
	controller.fault_command = command;
	controller.fault_count = count;
}

void rig_expect_log(const char *text)
{
	if (!strstr(kernel.log, text))
		fail_msg("expected \"%s\" in the log:\n%s", text, kernel.log);
}
