# `make run` pages a load of four times the machine's RAM; `make check` tests the pmap.

PKG_CONFIG ?= pkg-config
CFLAGS     ?= -O2 -g -Wall

# With rdimon, newlib's console and files are those of the emulator, or of a debugger.
TARGET := -mcpu=cortex-a15 -mfloat-abi=soft --specs=rdimon.specs -Wl,-Ttext-segment=0x40000000
QEMU   := qemu-system-arm -M virt -cpu cortex-a15 -m 8M -nodefaults -display none -semihosting

.PHONY: all run check clean
all: pager.elf check-mmu.elf

run: pager.elf
	$(QEMU) -kernel $<

check: check-mmu.elf
	$(QEMU) -kernel $<

pager.elf: main.c
check-mmu.elf: check_mmu.c
pager.elf check-mmu.elf: vectors.S port.c mmu.c port.h
	@$(PKG_CONFIG) --exists ebb-arm || { echo "$(PKG_CONFIG) does not find libebb for ARMv7." \
		"In Ebb's tree, run 'make install-arm PREFIX=DIR';" \
		"then set PKG_CONFIG_PATH=DIR/lib/pkgconfig." >&2; exit 1; }
	arm-none-eabi-gcc $(TARGET) $(CFLAGS) -o $@ $(filter %.c %.S,$^) \
		$(shell $(PKG_CONFIG) --silence-errors --cflags --libs ebb-arm)

clean:
	rm -f pager.elf check-mmu.elf swap.img
