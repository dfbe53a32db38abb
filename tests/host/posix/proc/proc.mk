test_elf.sources := posix/proc/elf.c
test_script.sources := posix/proc/script.c
fuzz_elf.sources := posix/proc/elf.c posix/proc/script.c
fuzz_elf.seeds := $(BUILD)/host/seeds/elf
fuzz_elf.needs := $(fuzz_elf.seeds)/program
fuzz_elf.options := -max_len=2048

# The smallest dynamic program that the linker will make.
$(fuzz_elf.needs):
	$(call step,CC)
	$(Q)echo '.globl _start; _start: nop' | \
		$(CROSS_COMPILE)gcc -x assembler - -nostdlib -pie -s -Wl,-z,norelro -o $@
