/* Moving sectors by DMA: with the controller's own ADMA2 engine, or a channel of the Pi 3's. */
#include "drivers/sdhci/sdhci_private.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"

#define ADMA_VALID    BIT(0)
#define ADMA_END      BIT(1)
#define ADMA_TRANSFER (2 << 4)

static int await_transfer(struct sdhci *sdhci)
{
	return sdhci_await(sdhci, EVENT_TRANSFER_COMPLETE, SD_BUSY_TIMEOUT_NS);
}

static void load_adma2(struct sdhci *sdhci, const struct dma_piece *pieces,
                       const struct dma_buffers *buffers)
{
	for (unsigned i = 0; i < buffers->count; i++) {
		bool last = i == buffers->count - 1;

		sdhci->descriptors[i] = (struct adma_descriptor){
			.attributes = ADMA_VALID | ADMA_TRANSFER | (last ? ADMA_END : 0),
			.length = pieces[i].bytes,
			.address = pieces[i].address,
		};
	}
	cache_clean(sdhci->descriptors, buffers->count * sizeof(sdhci->descriptors[0]));
	sdhci_write(sdhci, SDHCI_ADMA_ADDRESS, sdhci->descriptors_address);
}

static const struct sdhci_engine adma2 = {
	.name = "sdhci-adma2",
	.mode = MODE_DMA,
	.load = load_adma2,
	.run = await_transfer,
};

static void load_channel(struct sdhci *sdhci, const struct dma_piece *pieces,
                         const struct dma_buffers *buffers)
{
	bcm2835_dma_load(sdhci->config.channel, pieces, buffers->count, buffers->to_device);
}

/* To the controller this is programmed I/O, which is over before the last words reach memory. */
static int run_channel(struct sdhci *sdhci)
{
	bcm2835_dma_start(sdhci->config.channel);
	int error = await_transfer(sdhci);

	return error ? error : bcm2835_dma_finish(sdhci->config.channel);
}

static bool stop_channel(struct sdhci *sdhci)
{
	return bcm2835_dma_stop(sdhci->config.channel);
}

static const struct sdhci_engine system_channel = {
	.name = "sdhci-dma",
	.load = load_channel,
	.run = run_channel,
	.stop = stop_channel,
};

void sdhci_dma_init(struct sdhci *sdhci, bool has_adma2)
{
	struct dma_window *window = &sdhci->config.dma;

	if (sdhci->config.channel)
		sdhci->engine = &system_channel;
	else if (has_adma2 && dma_address(window, virt_to_phys(sdhci->descriptors),
	                                  sizeof(sdhci->descriptors), &sdhci->descriptors_address))
		sdhci->engine = &adma2;
	if (sdhci->engine)
		window->bounce_area = dma_take_bounce_area();
}

static struct dma_buffers buffers_of(const struct sd_data *data)
{
	return (struct dma_buffers){data->segments, data->segment_count, data->write};
}

bool sdhci_dma_prepare(struct sdhci *sdhci, const struct sd_data *data)
{
	struct dma_buffers buffers = buffers_of(data);
	struct dma_piece pieces[BLOCK_MAX_SEGMENTS];

	if (!sdhci->host.uses_dma || !buffers.count ||
	    !dma_map(&sdhci->config.dma, &buffers, pieces))
		return false;
	sdhci->engine->load(sdhci, pieces, &buffers);
	return true;
}

void sdhci_dma_finish(struct sdhci *sdhci, const struct sd_data *data)
{
	struct dma_buffers buffers = buffers_of(data);
	size_t bounced = dma_unmap(&sdhci->config.dma, &buffers);

	sdhci->host.counters.dma_sectors += data->block_count;
	sdhci->host.counters.bounced_sectors += bounced / BLOCK_SECTOR_SIZE;
}
