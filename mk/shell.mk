# The programs behind the shell's `demo` and `selftest` commands, which the kernel image carries.

DEMO_PROGRAM  := $(BUILD)/demo.elf
DEMO_OBJECT   := $(KERNEL_BUILD)/obj/shell/commands/demo_image.o
PROBE_PROGRAM := $(BUILD)/probe.elf
PROBE_OBJECT  := $(KERNEL_BUILD)/obj/shell/selftest/probe_image.o

define link_carried_program
$(call step,CC)
$(Q)$(CROSS_COMPILE)gcc -std=gnu11 -O2 $(WARNINGS) -I. -ffreestanding -fno-stack-protector \
	-fno-pie -no-pie -static -nostdlib -s -Wl,-z,max-page-size=4096,--build-id=none -o $@ $<
endef

$(DEMO_PROGRAM): shell/demo/demo.c shell/demo/status.h shell/demo/system_call.h mk/shell.mk
	$(link_carried_program)

$(PROBE_PROGRAM): shell/probe/probe.c shell/probe/status.h shell/demo/system_call.h mk/shell.mk
	$(link_carried_program)

$(DEMO_OBJECT): $(DEMO_PROGRAM)
$(DEMO_OBJECT): KERNEL_CFLAGS += -DDEMO_PROGRAM='"$(DEMO_PROGRAM)"'
$(PROBE_OBJECT): $(PROBE_PROGRAM)
$(PROBE_OBJECT): KERNEL_CFLAGS += -DPROBE_PROGRAM='"$(PROBE_PROGRAM)"'
