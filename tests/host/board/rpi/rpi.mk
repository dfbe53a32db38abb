test_rpi_boards.sources := $(wildcard board/rpi/*.c) drivers/irq/bcm2836.c drivers/mailbox/mailbox.c \
	drivers/dma/dma_setup.c drivers/sdhci/sdhci_devicetree.c \
	kernel/devicetree.c kernel/machine.c tests/host/board/rpi/fake_pi.c
test_rpi_boards.libs    := -lfdt
test_rpi_boards.needs   := $(DEPS)/arm64/linux

$(DEPS)/arm64/linux:
	$(Q)tools/fetch-arm64.sh linux >/dev/null
