BLOCK_SOURCES := $(addprefix drivers/block/,device.c poll.c queue.c watchdog.c) lib/errno.c lib/text.c \
	tests/host/drivers/block/fake_kernel.c

test_block_devices.sources := $(BLOCK_SOURCES)
test_block_queue.sources   := $(BLOCK_SOURCES)
