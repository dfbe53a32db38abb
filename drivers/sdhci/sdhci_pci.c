/* SD host controllers on the PCI bus. Only a controller's first slot is used. */
#include "drivers/pci/pci.h"
#include "drivers/sdhci/sd_disk.h"
#include "drivers/sdhci/sdhci.h"
#include "kernel/log.h"

#define REGISTERS_SIZE 0x100

static struct sdhci controllers[SDHCI_MAX_CONTROLLERS];

static void attach(struct sdhci *sdhci, struct pci_function *function)
{
	struct sdhci_config config = {
		.irq = function->irq,
		.dma = {.size = 4 * GIB},
		.has_write_protect_pin = true,
	};

	if (pci_enable(function) == 0)
		config.registers = pci_map_bar(function, 0, 0, REGISTERS_SIZE);
	if (!config.registers) {
		log_message("sdhci: cannot map the registers of an SD controller on the PCI bus");
		return;
	}

	struct sd_host *host = sdhci_init(sdhci, &config);

	if (host)
		sd_disk_add(host);
}

void sdhci_pci_probe(void)
{
	unsigned count = 0;

	for (unsigned index = 0; pci_function_at(index); index++) {
		struct pci_function *function = pci_function_at(index);

		if (function->class_code != PCI_CLASS_SD_HOST)
			continue;
		if (count < ARRAY_SIZE(controllers))
			attach(&controllers[count++], function);
		else
			log_message("sdhci: ignoring an SD controller beyond the first %u", count);
	}
}
