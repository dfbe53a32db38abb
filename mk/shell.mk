# The program behind the shell's `demo` command, which the kernel image carries.

DEMO_PROGRAM := $(BUILD)/demo.elf
DEMO_OBJECT  := $(KERNEL_BUILD)/obj/shell/commands/demo_image.o

$(DEMO_PROGRAM): shell/demo/demo.c shell/demo/status.h mk/shell.mk
	$(call step,CC)
	$(Q)$(CROSS_COMPILE)gcc -std=gnu11 -O2 $(WARNINGS) -I. -ffreestanding -fno-stack-protector \
		-fno-pie -no-pie -static -nostdlib -s -Wl,-z,max-page-size=4096,--build-id=none -o $@ $<

$(DEMO_OBJECT): $(DEMO_PROGRAM)
$(DEMO_OBJECT): KERNEL_CFLAGS += -DDEMO_PROGRAM='"$(DEMO_PROGRAM)"'
