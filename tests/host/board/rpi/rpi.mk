test_rpi_boards.sources := $(wildcard board/rpi/*.c) drivers/irq/bcm2836.c drivers/mailbox/mailbox.c \
	kernel/devicetree.c kernel/machine.c tests/host/board/rpi/fake_pi.c
test_rpi_boards.libs    := -lfdt
test_rpi_boards.needs   := $(DEPS)/arm64/linux-image-arm64

$(DEPS)/arm64/linux-image-arm64:
	$(Q)tools/fetch-arm64.sh --target linux-image-arm64 >/dev/null
