PARTITION_SOURCES := $(addprefix fs/partition/,table.c mbr.c gpt.c) tests/host/fs/partition/image.c
PARTITION_IMAGES  := $(BUILD)/host/partition-images

$(PARTITION_IMAGES)/fat: tests/host/fs/partition/make_images.sh
	$(call step,GEN)
	$(Q)$< $(@D)

test_partition_table.sources := $(PARTITION_SOURCES)
test_partition_table.cflags  := -DIMAGES=\"$(PARTITION_IMAGES)\"
test_partition_table.libs    := -lz
test_partition_table.needs   := $(PARTITION_IMAGES)/fat

fuzz_partition.sources := $(PARTITION_SOURCES)
fuzz_partition.libs    := -lz
fuzz_partition.needs   := $(PARTITION_IMAGES)/fat
fuzz_partition.seeds   := $(PARTITION_IMAGES)
fuzz_partition.options := -max_len=65536
