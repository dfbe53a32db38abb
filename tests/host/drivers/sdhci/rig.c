#include "tests/host/drivers/sdhci/rig.h"

#include <string.h>

#include "hal/aarch64/address.h"

#define SECTORS_PER_PAGE (PAGE_SIZE / BLOCK_SECTOR_SIZE)

#define PI4_CAPABILITIES 0x45ee6432
#define PCI_CAPABILITIES 0x057834b4

static const struct model_controller controllers[] = {
	[RIG_PI3] = {.capabilities = PI4_CAPABILITIES,
                     .base_clock_hz = 250000000,
                     .rejects_high_speed_bit = true,
                     .write_protect_pin_low = true},
	[RIG_PI4] = {.capabilities = PI4_CAPABILITIES,
                     .base_clock_hz = 100000000,
                     .dma = {.size = 0xfc000000}},
	[RIG_EARLY_PI4] = {.capabilities = PI4_CAPABILITIES,
                           .base_clock_hz = 100000000,
                           .dma = {.size = GIB, .bus_start = 0xc0000000}},
	[RIG_PCI] = {.capabilities = PCI_CAPABILITIES,
                     .base_clock_hz = 52000000,
                     .version_2 = true,
                     .dma = {.size = 4 * GIB}},
};

struct sd_card driven;
static struct sdhci_config config;
static uint32_t random_state;

void rig_reset(enum rig_controller kind)
{
	memset(&kernel, 0, sizeof(kernel));
	random_state = 1;
	controller = controllers[kind];
	controller.block_time_ns = 40 * NS_PER_US;
	controller_power_on();
	card = (struct model_card){
		.high_capacity = true,
		.has_high_speed = true,
		.sectors = 8 * SECTORS_PER_GIB,
		.serial_number = 0x12345678,
		.power_up_ns = 300 * NS_PER_MS,
		.busy_ns = 2 * NS_PER_MS,
	};
	config = (struct sdhci_config){
		.registers = REGISTERS,
		.dma = controller.dma,
		.base_clock_hz = kind == RIG_PI3 ? controller.base_clock_hz : 1000000,
		.ignore_capabilities = kind == RIG_PI3,
		.has_write_protect_pin = kind == RIG_PCI,
		.set_card_power = kind == RIG_PI4 || kind == RIG_EARLY_PI4 ? card_set_power : NULL,
	};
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
	return RAM_START + (1 + 2 * (index / SECTORS_PER_PAGE)) * PAGE_SIZE +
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
