# The kernel is built here, and each other topic has a file in mk/. `make help` lists the targets.

BUILD         ?= build
DEPS          ?= build/deps
CROSS_COMPILE ?= aarch64-linux-gnu-
PYTHON        ?= /usr/bin/python3
export BUILD DEPS CROSS_COMPILE

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.DEFAULT_GOAL := all

include mk/variables.mk

# V=1 shows whole commands. $(call step,VERB) starts a recipe: it names the step and makes its folder.
Q    := $(if $(call yes,V),,@)
step  = @printf '  %-7s %s\n' $(1) $@; mkdir -p $(@D)

# For a recipe that calls make: use every core, unless the user chose a number.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# $(call find,FOLDERS,PATTERN) lists the matching files at any depth.
find = $(sort $(foreach entry,$(wildcard $(addsuffix /*,$(1))), \
	$(filter $(2),$(entry)) $(call find,$(entry),$(2))))

WARNINGS := -Wall -Wextra -Werror -Wshadow -Wundef -Wvla -Wstrict-prototypes -Wno-unused-parameter
INCLUDES := -I. -Imm/include

# Keeps the name of this folder, which may hold any character, out of what is built.
RELATIVE_PATHS = -ffile-prefix-map="$$PWD"=.

# DEBUG=1 builds a second kernel, with lock-order assertions, beside the usual one. That one is
# optimised at link time, because the fault path crosses many small modules.
ifneq ($(call yes,DEBUG),)
KERNEL_BUILD   := $(BUILD)/debug
KERNEL_VARIANT := -DEBB_DEBUG
else
KERNEL_BUILD   := $(BUILD)
KERNEL_VARIANT := -flto=auto
endif

KERNEL := $(KERNEL_BUILD)/kernel8.img
INITRD := $(BUILD)/initrd.cpio

# The kernel carries shell/demo, shell/probe and posix/vdso/library, but they run in programs.
KERNEL_FOLDERS := boot lib hal kernel drivers board fs posix shell init mm
KERNEL_SOURCES := $(filter-out shell/demo/% shell/probe/% posix/vdso/library/%, \
	$(call find,$(KERNEL_FOLDERS),%.c %.S))
KERNEL_OBJECTS := $(patsubst %,$(KERNEL_BUILD)/obj/%.o,$(basename $(KERNEL_SOURCES)))

KERNEL_PACKAGES := libfdt-dev liblz4-dev libzstd-dev zlib1g-dev liblzma-dev libssl-dev
KERNEL_LIBS     := $(patsubst %,$(DEPS)/lib/lib%.a,fdt lz4 zstd z lzma crypto)

# lib/include supplies the few standard headers that those libraries' headers ask for. Z_SOLO
# leaves out the part of zlib.h that deals with files.
KERNEL_INCLUDES = $(INCLUDES) -Ilib/include -isystem $(DEPS)/include -DZ_SOLO

# General registers only: FP state belongs to programs, and is not saved on entry to the kernel.
# Frame pointers give a panic its backtrace.
REGISTERS     = -mgeneral-regs-only
KERNEL_CFLAGS = -std=gnu11 -O2 -g $(WARNINGS) $(KERNEL_VARIANT) $(KERNEL_INCLUDES) \
	-ffreestanding -nostdinc -isystem $(COMPILER_HEADERS) -D_LIBC_LIMITS_H_ \
	-march=armv8-a+crc $(REGISTERS) -mno-outline-atomics \
	-fno-pie -fno-stack-protector -fno-strict-aliasing \
	-fno-omit-frame-pointer -fno-asynchronous-unwind-tables -fno-unwind-tables \
	-ffunction-sections -fdata-sections $(RELATIVE_PATHS)
COMPILER_HEADERS = "$$($(CROSS_COMPILE)gcc -print-file-name=include)"

# The kernel is linked at one virtual address, which boot/ maps to wherever the image was loaded.
KERNEL_LDFLAGS = -nostdlib -static -no-pie -mfix-cortex-a53-835769 -mfix-cortex-a53-843419 \
	-Wl,--gc-sections,--build-id=none,-z,noexecstack,-z,max-page-size=4096

.PHONY: all kernel objects clean distclean help FORCE

all: $(KERNEL) $(INITRD) ## build the kernel and the initrd (DEBUG=1: with lock-order assertions)

kernel: $(KERNEL) ## build the kernel alone

$(KERNEL): $(KERNEL_BUILD)/kernel8.elf
	$(call step,IMAGE)
	$(Q)$(CROSS_COMPILE)objcopy -O binary $< $@

$(KERNEL_BUILD)/kernel8.elf: boot/kernel.ld $(KERNEL_OBJECTS) $(KERNEL_LIBS)
	$(call step,LD)
	$(Q)$(CROSS_COMPILE)gcc $(KERNEL_CFLAGS) $(KERNEL_LDFLAGS) -o $@ -T $^ -lgcc

$(KERNEL_BUILD)/obj/%.o: %.c Makefile | $(KERNEL_LIBS)
	$(call step,CC)
	$(Q)$(CROSS_COMPILE)gcc $(KERNEL_CFLAGS) -MMD -MP -c -o $@ $<

$(KERNEL_BUILD)/obj/%.o: %.S Makefile | $(KERNEL_LIBS)
	$(call step,AS)
	$(Q)$(CROSS_COMPILE)gcc $(KERNEL_CFLAGS) -MMD -MP -c -o $@ $<

# A refault passes through some hundred small functions.
$(KERNEL_BUILD)/obj/mm/%.o: KERNEL_CFLAGS += --param max-inline-insns-auto=60

# Deliberate crashes keep their own frames, so that their backtraces can be tested.
$(KERNEL_BUILD)/obj/kernel/crash.o: KERNEL_CFLAGS += -fno-lto

# Its callers lend it the SIMD registers, so none of it may be inlined into them.
$(KERNEL_BUILD)/obj/hal/aarch64/lane_codec.o: KERNEL_CFLAGS += -fno-lto
$(KERNEL_BUILD)/obj/hal/aarch64/lane_codec.o: REGISTERS :=

objects: $(filter $(KERNEL_BUILD)/obj/$(IN)%,$(KERNEL_OBJECTS)) ## compile without linking (IN=fs/: one folder)

# Only these libraries' own headers are copied, so nothing of glibc's can be included by accident.
$(KERNEL_LIBS) &: | $(BUILD)/packages/build
	$(Q)tools/fetch-arm64.sh $(KERNEL_PACKAGES) >/dev/null
	$(Q)mkdir -p $(DEPS)/include $(DEPS)/lib
	$(Q)cp -pr $(KERNEL_PACKAGES:%=$(DEPS)/arm64/%/usr/include/*) $(DEPS)/include
	$(Q)cp -p $(KERNEL_PACKAGES:%=$(DEPS)/arm64/%/usr/lib/*/lib*.a) $(DEPS)/lib

# A rule that needs a group of tools/packages.txt names its stamp as an order-only prerequisite.
.PRECIOUS: $(BUILD)/packages/%
$(BUILD)/packages/%: tools/packages.txt
	$(Q)tools/install-packages.sh $*
	$(Q)mkdir -p $(@D) && touch $@

clean: ## remove what was built, but keep the downloads and newlib
	$(Q)rm -rf $(filter-out $(DEPS) $(BUILD)/debian,$(wildcard $(BUILD)/*))

distclean: ## remove the whole build folder
	$(Q)rm -rf $(BUILD)

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-12s %s\n", $$1, $$2 } \
		sub(/^## ?/, "") { printf "%20s%s\n", "", $$0 }' Makefile $(sort $(wildcard mk/*.mk))

include $(filter-out mk/variables.mk,$(sort $(wildcard mk/*.mk)))
-include $(KERNEL_OBJECTS:.o=.d)
