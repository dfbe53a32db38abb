EROFS_SOURCES := fs/erofs/image.c tests/host/fs/erofs/image_in_memory.c
EROFS_SEEDS   := $(BUILD)/host/erofs-seeds

test_erofs.sources := $(EROFS_SOURCES) tests/host/fs/workshop.c

$(EROFS_SEEDS)/made: tests/host/fs/erofs/make_seeds.sh
	$(call step,GEN)
	$(Q)$< $(@D)

fuzz_erofs.sources := $(EROFS_SOURCES)
fuzz_erofs.needs   := $(EROFS_SEEDS)/made
fuzz_erofs.seeds   := $(EROFS_SEEDS)/images
fuzz_erofs.options := -max_len=32768
