#include "drivers/dma/bcm2835_dma.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "kernel/wait.h"
#include "lib/errno.h"

#define DMA_CHANNEL(number) (0x100UL * (number))
#define DMA_ENABLE          0xff0 /* beyond the size that device trees state, but in the page */

/* Of channels 0 to 14, the firmware may use 0, 2 and 3 even where it calls them free. */
#define SAFE_CHANNELS 0x7ff2

#define DMA_CS                0x00
#define CS_ACTIVE             BIT(0)
#define CS_END                BIT(1)
#define CS_WRITES_OUTSTANDING BIT(6)
#define CS_ERROR              BIT(8)
#define CS_RESET              BIT(31)
#define DMA_CONBLK_AD         0x04 /* the control block in hand; 0 once the last is done */
#define DMA_DEBUG             0x20
#define DEBUG_ERRORS          0x7

#define TI_WAIT_RESP    BIT(3)
#define TI_DEST_INC     BIT(4)
#define TI_DEST_DREQ    BIT(6)
#define TI_SRC_INC      BIT(8)
#define TI_SRC_DREQ     BIT(10)
#define TI_PERMAP_SHIFT 16

/* What is waited for here is never more than the content of a FIFO. */
#define POLL_TIMEOUT_NS  (100 * NS_PER_MS)
#define POLL_INTERVAL_NS (20 * NS_PER_US)

/* Returns whether `bits` of a register have cleared in time. */
static bool await_clear(const struct bcm2835_dma *channel, unsigned offset, uint32_t bits)
{
	for (uint64_t waited_ns = 0; mmio_read32(channel->registers + offset) & bits;
	     waited_ns += POLL_INTERVAL_NS) {
		if (waited_ns >= POLL_TIMEOUT_NS)
			return false;
		sleep_ns(POLL_INTERVAL_NS);
	}
	return true;
}

/* The channel is paused first, since a reset could cut a write on the bus in two. */
bool bcm2835_dma_stop(struct bcm2835_dma *channel)
{
	mmio_write32(channel->registers + DMA_CS, 0);
	await_clear(channel, DMA_CS, CS_WRITES_OUTSTANDING);
	mmio_write32(channel->registers + DMA_CS, CS_RESET);
	mmio_write32(channel->registers + DMA_DEBUG, DEBUG_ERRORS);
	return await_clear(channel, DMA_CS, CS_ACTIVE | CS_WRITES_OUTSTANDING);
}

int bcm2835_dma_init(struct bcm2835_dma *channel, mmio_t engine, uint32_t free_channels)
{
	if (!engine || !(free_channels & SAFE_CHANNELS) ||
	    !dma_address(&BCM2835_DMA_WINDOW, virt_to_phys(channel->blocks),
	                 sizeof(channel->blocks), &channel->blocks_address))
		return -ENODEV;

	unsigned number = __builtin_ctz(free_channels & SAFE_CHANNELS);

	channel->registers = engine + DMA_CHANNEL(number);
	mmio_write32(engine + DMA_ENABLE, mmio_read32(engine + DMA_ENABLE) | BIT(number));
	return bcm2835_dma_stop(channel) ? 0 : -ENODEV;
}

void bcm2835_dma_load(struct bcm2835_dma *channel, const struct dma_piece *pieces, unsigned count,
                      bool to_device)
{
	uint32_t information = channel->request_line << TI_PERMAP_SHIFT | TI_WAIT_RESP |
	                       (to_device ? TI_SRC_INC | TI_DEST_DREQ : TI_SRC_DREQ | TI_DEST_INC);

	for (unsigned i = 0; i < count; i++) {
		uint32_t next = channel->blocks_address + (i + 1) * sizeof(channel->blocks[0]);

		channel->blocks[i] = (struct bcm2835_control_block){
			.information = information,
			.source = to_device ? pieces[i].address : channel->port_address,
			.destination = to_device ? channel->port_address : pieces[i].address,
			.length = pieces[i].bytes,
			.next = i + 1 < count ? next : 0,
		};
	}
	cache_clean(channel->blocks, count * sizeof(channel->blocks[0]));
}

void bcm2835_dma_start(struct bcm2835_dma *channel)
{
	mmio_write32(channel->registers + DMA_CONBLK_AD, channel->blocks_address);
	mmio_write32(channel->registers + DMA_CS, CS_END | CS_ACTIVE);
}

int bcm2835_dma_finish(struct bcm2835_dma *channel)
{
	if (!await_clear(channel, DMA_CONBLK_AD, UINT32_MAX))
		return -EFAULT;
	return mmio_read32(channel->registers + DMA_CS) & CS_ERROR ? -EFAULT : 0;
}
