SDHCI_TEST_SOURCES := $(filter-out %_pci.c,$(wildcard drivers/sdhci/*.c)) \
	$(addprefix tests/host/drivers/sdhci/,model_card.c model_controller.c model_kernel.c rig.c)

test_sd_cards.sources  := $(SDHCI_TEST_SOURCES)
test_sd_faults.sources := $(SDHCI_TEST_SOURCES)
