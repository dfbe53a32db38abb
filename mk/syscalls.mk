# The names of Linux's system calls, from its headers, for the message about one that Ebb lacks.

SYSCALL_NAMES        := $(BUILD)/syscall_names.c
SYSCALL_NAMES_OBJECT := $(KERNEL_BUILD)/obj/$(SYSCALL_NAMES:.c=.o)

# $(call syscall_names,WIDTH,TRIPLET) prints a table: one pass lists the macros, the next expands them.
unistd = $(CROSS_COMPILE)gcc -E -P -nostdinc -isystem /usr/$(1)/include -D__ARM_EABI__ \
	-imacros asm/unistd.h
syscall_names = echo 'const char *const syscall_names_$(1)[SYSCALL_LIMIT] = {'; \
	$(call unistd,$(2)) -dM - </dev/null | sort | \
	sed -nE '/__NR_(syscalls|arch_specific_syscall) /d; s/^.define (__NR_([a-z_][a-z0-9_]*)) .*/[\1] = "\2",/p' | \
	$(call unistd,$(2)) - | grep . && echo '};'

$(SYSCALL_NAMES): mk/syscalls.mk | $(BUILD)/packages/build
	$(call step,NAMES)
	$(Q)set -e; { echo '#include "posix/syscall/missing.h"'; \
		$(call syscall_names,64,aarch64-linux-gnu); $(call syscall_names,32,arm-linux-gnueabi); } >$@

# A few numbers have two names.
$(SYSCALL_NAMES_OBJECT): KERNEL_CFLAGS += -Wno-override-init
$(KERNEL_BUILD)/kernel8.elf: $(SYSCALL_NAMES_OBJECT)
