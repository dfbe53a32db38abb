/* The two ways of moving data: by the controller's ADMA2 engine, or through its data port. */
#include "drivers/sdhci/sdhci_private.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"

#define ADMA_VALID    BIT(0)
#define ADMA_END      BIT(1)
#define ADMA_TRANSFER (2 << 4)

/* Finds the controller's 32-bit address for some memory. False if that is out of its reach. */
static bool bus_address(const struct dma_window *window, paddr_t start, size_t size,
                        uint32_t *address)
{
	uint64_t offset = start - window->start;

	if (start < window->start || offset + size > window->size ||
	    window->bus_start + offset + size > 4 * GIB)
		return false;
	*address = window->bus_start + offset;
	return true;
}

static bool describe_segments(struct sdhci *sdhci, const struct sd_data *data)
{
	for (unsigned i = 0; i < data->segment_count; i++) {
		const struct block_segment *segment = &data->segments[i];
		struct adma_descriptor *descriptor = &sdhci->descriptors[i];
		bool last = i == data->segment_count - 1;

		descriptor->attributes = ADMA_VALID | ADMA_TRANSFER | (last ? ADMA_END : 0);
		descriptor->length = segment->bytes;
		if (!bus_address(&sdhci->config.dma, segment->physical, segment->bytes,
		                 &descriptor->address))
			return false;
	}
	return true;
}

/* A dirty line left in the cache could be evicted on top of what the controller has stored. */
static void release_to_device(const struct sd_data *data)
{
	for (unsigned i = 0; i < data->segment_count; i++) {
		const struct block_segment *segment = &data->segments[i];

		if (data->write)
			cache_clean(phys_to_virt(segment->physical), segment->bytes);
		else
			cache_clean_and_invalidate(phys_to_virt(segment->physical), segment->bytes);
	}
}

bool sdhci_dma_prepare(struct sdhci *sdhci, const struct sd_data *data)
{
	size_t table_size = data->segment_count * sizeof(struct adma_descriptor);
	uint32_t table;

	if (!sdhci->has_adma2 || !data->segment_count || !describe_segments(sdhci, data) ||
	    !bus_address(&sdhci->config.dma, virt_to_phys(sdhci->descriptors), table_size, &table))
		return false;

	cache_clean(sdhci->descriptors, table_size);
	release_to_device(data);
	sdhci_write(sdhci, SDHCI_ADMA_ADDRESS, table);
	return true;
}

/* The processor may have fetched lines on speculation while the controller was filling them. */
void sdhci_dma_finish(const struct sd_data *data)
{
	if (data->write)
		return;
	for (unsigned i = 0; i < data->segment_count; i++)
		cache_invalidate(phys_to_virt(data->segments[i].physical), data->segments[i].bytes);
}

static int copy_block(struct sdhci *sdhci, const struct sd_data *data, uint32_t *words)
{
	mmio_t port = sdhci->config.registers + SDHCI_DATA_PORT;
	uint32_t ready = data->write ? EVENT_WRITE_READY : EVENT_READ_READY;
	int error = sdhci_await(sdhci, ready, SD_BUSY_TIMEOUT_NS);

	if (error)
		return error;
	for (unsigned i = 0; i < data->block_size / sizeof(*words); i++) {
		if (data->write)
			mmio_write32(port, words[i]);
		else
			words[i] = mmio_read32(port);
	}
	return 0;
}

static int copy_segment(struct sdhci *sdhci, const struct sd_data *data,
                        const struct block_segment *segment)
{
	int error = 0;

	for (uint32_t done = 0; done < segment->bytes && !error; done += data->block_size)
		error = copy_block(sdhci, data, phys_to_virt(segment->physical + done));
	return error;
}

int sdhci_copy_data(struct sdhci *sdhci, const struct sd_data *data)
{
	int error = 0;

	if (data->buffer)
		return copy_block(sdhci, data, data->buffer);
	for (unsigned i = 0; i < data->segment_count && !error; i++)
		error = copy_segment(sdhci, data, &data->segments[i]);
	return error;
}
