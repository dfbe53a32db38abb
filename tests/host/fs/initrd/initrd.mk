PACKED_SEEDS := $(BUILD)/host/packed-seeds

test_initrd_unpack.sources := fs/initrd/unpack.c fs/initrd/cpio.c tests/host/fs/workshop.c
test_initrd_unpack.libs    := -lz -llzma -lzstd

$(PACKED_SEEDS)/all: tests/fuzz/seeds/bootargs/typical.txt
	$(call step,GEN)
	$(Q)echo $< | cpio --quiet -o -H newc >$(@D)/plain
	$(Q)cd $(@D) && gzip <plain >gzip && zstd <plain >zstd && \
		xz --block-size=300 --check=none <plain >xz && cat plain gzip xz zstd >all

fuzz_unpack.sources := fs/initrd/unpack.c fs/initrd/cpio.c
fuzz_unpack.libs    := $(test_initrd_unpack.libs)
fuzz_unpack.needs   := $(PACKED_SEEDS)/all
fuzz_unpack.seeds   := $(PACKED_SEEDS)
fuzz_unpack.options := -max_len=4096
