/* Channel 4 of the Pi 3's DMA engine, which empties and fills the controller's data port. */
#include <string.h>

#include "tests/host/drivers/sdhci/model.h"

enum {
	CS = 0x400,
	CONBLK_AD = 0x404,
	DEBUG = 0x420,
	ENABLE = 0xff0,
};

#define ACTIVE             BIT(0)
#define WRITES_OUTSTANDING BIT(6)
#define ERROR              BIT(8)
#define RESET              BIT(31)

#define PORT_ADDRESS 0x7e300020
#define TI_READ      0xb0418
#define TI_WRITE     0xb0148

/* A read's last block gets to memory this long after it has left the controller. */
#define LAG_NS (50 * NS_PER_US)

struct model_channel channel;

static bool stuck(void)
{
	return kernel.now_ns < channel.stuck_until_ns;
}

static struct bcm2835_control_block control_block(void)
{
	struct bcm2835_control_block block;

	REQUIRE(channel.block_address % 32 == 0, "an aligned control block");
	memcpy(&block, controller_ram_at(channel.block_address, sizeof(block)), sizeof(block));
	return block;
}

static void advance(void)
{
	struct bcm2835_control_block block = control_block();

	channel.offset += 512;
	if (channel.offset < block.length)
		return;
	channel.offset = 0;
	channel.block_address = block.next;
	channel.active = block.next;
}

static void deliver(void)
{
	if (channel.fault != CHANNEL_LOSES_DATA)
		memcpy(channel.destination, channel.fifo, 512);
	channel.destination = NULL;
	advance();
}

static void catch_up(void)
{
	if (channel.destination && kernel.now_ns >= channel.arrival_ns)
		deliver();
}

bool channel_running(void)
{
	catch_up();
	return channel.active;
}

void channel_serve_request(bool read)
{
	if (channel.destination)
		deliver();
	channel.error |= channel.active && channel.fault == CHANNEL_BUS_ERROR;
	if (!channel.active || channel.fault == CHANNEL_STALLS)
		return;

	struct bcm2835_control_block block = control_block();
	uint32_t address = (read ? block.destination : block.source) + channel.offset;
	uint8_t *memory = controller_clean_ram_at(address);

	REQUIRE(block.information == (read ? TI_READ : TI_WRITE), "a transfer paced by DREQ 11");
	REQUIRE((read ? block.source : block.destination) == PORT_ADDRESS,
	        "the port's bus address");
	controller.dma_blocks++;
	memcpy(channel.fifo, memory, 512);
	controller_exchange_block(channel.fifo);
	if (!read) {
		advance();
		return;
	}
	channel.destination = memory;
	channel.arrival_ns = kernel.now_ns + LAG_NS;
}

static void write_cs(uint32_t value)
{
	if (stuck() && !(value & ACTIVE))
		return;
	if (value & RESET) {
		REQUIRE(!channel.active && !channel.destination, "a pause before the reset");
		channel.block_address = channel.offset = 0;
	}
	channel.active = value & ACTIVE;
	if (!channel.active)
		return;
	REQUIRE(channel.enabled & BIT(4), "an enabled channel");
	REQUIRE(controller_expects_port_data(), "the command before the channel, as in QEMU");
	controller_request_data();
}

void channel_write(unsigned offset, uint32_t value)
{
	catch_up();
	if (offset == CS) {
		write_cs(value);
	} else if (offset == CONBLK_AD) {
		REQUIRE(!channel.block_address, "an idle channel for a new chain");
		channel.block_address = value;
	} else if (offset == DEBUG) {
		channel.error &= !(value & 7);
	} else {
		REQUIRE(offset == ENABLE, "channel 4, which alone suits every firmware");
		channel.enabled = value;
	}
}

uint32_t channel_read(unsigned offset)
{
	catch_up();
	if (offset == CS)
		return (channel.active ? ACTIVE : 0) | (channel.error ? ERROR : 0) |
		       (channel.destination ? WRITES_OUTSTANDING : 0);
	return offset == ENABLE ? channel.enabled : channel.block_address;
}
