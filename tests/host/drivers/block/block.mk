BLOCK_SOURCES := $(addprefix drivers/block/,poll.c queue.c synchronous.c watchdog.c wrap.c) \
	lib/errno.c lib/text.c tests/host/drivers/block/fake_kernel.c

test_block_devices.sources := $(BLOCK_SOURCES) drivers/block/device.c
test_block_queue.sources   := $(BLOCK_SOURCES) drivers/block/device.c
test_counterfeits.sources  := $(BLOCK_SOURCES)
