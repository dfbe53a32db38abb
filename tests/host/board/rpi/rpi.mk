test_rpi_boards.sources := $(wildcard board/rpi/*.c) drivers/irq/bcm2836.c drivers/mailbox/mailbox.c \
	drivers/dma/dma_setup.c drivers/sdhci/sdhci_devicetree.c \
	kernel/devicetree.c kernel/machine.c tests/host/board/rpi/fake_pi.c
test_rpi_boards.libs    := -lfdt
test_rpi_boards.needs   := $(DEPS)/arm64/linux-image-arm64 $(DEPS)/arm64/linux-image-6.12-arm64

# Debian's usual kernel is older than the Pi 5, whose tree comes with the newer one.
$(DEPS)/arm64/linux-image-arm64 $(DEPS)/arm64/linux-image-6.12-arm64:
	$(Q)tools/fetch-arm64.sh --target $(@F) >/dev/null
