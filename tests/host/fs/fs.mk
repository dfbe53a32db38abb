DEVICE_CACHE_SOURCES := fs/device_cache.c kernel/mutex.c tests/host/kernel/host_threads.c \
	tests/host/fs/managed_memory.c $(call find,mm,%.c)
FAT_SOURCES := $(filter-out fs/fat/vnodes.c,$(wildcard fs/fat/*.c)) $(DEVICE_CACHE_SOURCES) \
	tests/host/fs/fat/ram_disk.c tests/host/fs/fat/fat_files.c lib/calendar.c
INITRD_SOURCES := fs/initrd/cpio.c fs/initrd/tree.c tests/host/fs/initrd/boot_heap.c
FS_SEEDS := $(BUILD)/host/fs-seeds

test_fat_reading.sources := $(FAT_SOURCES) tests/host/fs/fat/fat_rig.c tests/host/fs/workshop.c
test_fat_writing.sources := $(test_fat_reading.sources)
test_fat_damage.sources  := $(test_fat_reading.sources)
test_fat_waiting.sources := $(test_fat_reading.sources)
test_fat_caching.sources := $(test_fat_reading.sources)
test_fat_caching.libs    := -Wl,--wrap=fat_metadata_read
test_fat_power_cuts.sources  := $(test_fat_reading.sources) tests/host/fs/fat/recording.c
test_fat_rename_cuts.sources := $(test_fat_power_cuts.sources)
test_fat_recovery.sources    := $(test_fat_power_cuts.sources)
test_device_cache.sources := $(DEVICE_CACHE_SOURCES)
test_initrd_tree.sources := $(INITRD_SOURCES) tests/host/fs/workshop.c
test_vnode_borrowing.sources := fs/cache.c fs/walk.c fs/name_cache.c kernel/mutex.c \
	tests/host/kernel/host_threads.c

$(FS_SEEDS)/made: tests/host/fs/make_seeds.sh
	$(call step,GEN)
	$(Q)$< $(@D)

fuzz_fat.sources := $(FAT_SOURCES)
fuzz_fat.needs   := $(FS_SEEDS)/made
fuzz_fat.seeds   := $(FS_SEEDS)/fat
fuzz_fat.options := -max_len=32768

fuzz_cpio.sources := $(INITRD_SOURCES)
fuzz_cpio.needs   := $(FS_SEEDS)/made
fuzz_cpio.seeds   := $(FS_SEEDS)/cpio
fuzz_cpio.options := -max_len=8192
