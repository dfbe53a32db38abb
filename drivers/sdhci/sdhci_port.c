/* Programmed I/O: moving data through the controller's data port, word by word. */
#include "drivers/sdhci/sdhci_private.h"
#include "hal/aarch64/address.h"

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
	sdhci->host.counters.pio_sectors += data->block_count;
	for (unsigned i = 0; i < data->segment_count && !error; i++)
		error = copy_segment(sdhci, data, &data->segments[i]);
	return error;
}
