SDHCI_TEST_SOURCES := $(filter-out %_pci.c %_devicetree.c,$(wildcard drivers/sdhci/*.c)) \
	drivers/dma/dma_map.c drivers/dma/bcm2835_dma.c lib/text.c \
	$(wildcard tests/host/drivers/sdhci/model_*.c) tests/host/drivers/sdhci/rig.c

test_sd_cards.sources  := $(SDHCI_TEST_SOURCES)
test_sd_dma.sources    := $(SDHCI_TEST_SOURCES)
test_sd_erase.sources  := $(SDHCI_TEST_SOURCES)
test_sd_faults.sources := $(SDHCI_TEST_SOURCES)
