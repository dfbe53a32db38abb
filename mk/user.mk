# Programs that run at EL0, and the initrd that holds them.
#
#   user/memload/*.c, user/bin/NAME.c    newlib; in /bin
#   user/tests/NAME.c                    newlib; for tests. NAME32 is the same program for AArch32
#   user/tests/linux/NAME.c              static glibc, for threads and all else that newlib lacks
#   user/tests/armel/NAME.c              the same for 32-bit ARMv5, as is linux/NAME_armel
#   user/bench/NAME/*.c                  static glibc, with user/bench/support; for the benchmark

USER_CFLAGS  = -std=gnu11 -O2 -g $(WARNINGS) -I. -D_GNU_SOURCE $(RELATIVE_PATHS)
USER_HEADERS := $(call find,user,%.h)

NEWLIB          := $(DEPS)/newlib/lib/libc.a
RUNTIME_SOURCES := $(wildcard user/libc/*.[cS])
RUNTIME64       := $(BUILD)/user/runtime64.o
RUNTIME32       := $(BUILD)/user/runtime32.o
MEMLOAD_SOURCES := $(wildcard user/memload/*.c) lib/size.c

GLIBC_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard user/tests/linux/*.c))
ARMEL_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard user/tests/armel/*.c))

PROGRAMS      := $(BUILD)/user/bin/memload $(patsubst %.c,$(BUILD)/%,$(wildcard user/bin/*.c))
TEST_PROGRAMS := $(GLIBC_PROGRAMS) $(patsubst %.c,$(BUILD)/%,$(wildcard user/tests/*.c)) \
	$(patsubst %.c,$(BUILD)/%32,$(wildcard user/tests/*.c)) $(BUILD)/user/tests/memload32 \
	$(BUILD)/user/tests/linux/vdso_clock_dynamic $(ARMEL_PROGRAMS) \
	$(patsubst %,$(BUILD)/user/tests/linux/semantics_%_armel,epoll socket fifo)

BENCH_PROGRAMS := $(addprefix $(BUILD)/user/bench/,everyday opcost)

.PHONY: programs test-programs bench-programs
programs: $(PROGRAMS)
bench-programs: $(BENCH_PROGRAMS)
test-programs: $(TEST_PROGRAMS)

$(NEWLIB): | $(BUILD)/packages/build
	$(Q)tools/build-newlib.sh

# Start-up code and system calls are one object, so that they take precedence over newlib's
# stand-ins, and its symbols are weak, so that a program may have a sleep() or pipe() of its own.
$(RUNTIME64): | $(NEWLIB)
$(RUNTIME32): | $(BUILD)/packages/m32
$(RUNTIME32): RUNTIME_FLAGS := -m32
$(RUNTIME64): BINUTILS := $(CROSS_COMPILE)
$(RUNTIME32): BINUTILS := arm-none-eabi-
$(RUNTIME64) $(RUNTIME32): $(RUNTIME_SOURCES) $(call find,user/libc,%.h) tools/ebb-cc
	$(call step,CC)
	$(Q)tools/ebb-cc $(RUNTIME_FLAGS) $(USER_CFLAGS) -ffunction-sections -r -nostdlib \
		-Wa,--noexecstack -o $@.strong $(RUNTIME_SOURCES)
	$(Q)$(BINUTILS)nm --defined-only --extern-only --just-symbols $@.strong >$@.symbols
	$(Q)$(BINUTILS)objcopy --weaken-symbols=$@.symbols $@.strong $@

# $(call user_program,OPTIONS) is the recipe that makes a program of a rule's C files.
define user_program
	$(call step,EBB-CC)
	$(Q)tools/ebb-cc $(1) $(USER_CFLAGS) -o $@ $(filter %.c,$^)
endef

$(BUILD)/user/bin/memload: $(MEMLOAD_SOURCES) $(USER_HEADERS) $(RUNTIME64)
	$(call user_program,-s)

$(BUILD)/user/tests/memload32: $(MEMLOAD_SOURCES) $(USER_HEADERS) $(RUNTIME32)
	$(call user_program,-s -m32)

$(BUILD)/user/bin/%: user/bin/%.c $(USER_HEADERS) $(RUNTIME64)
	$(call user_program,-s)

GLIBC_CC = $(CROSS_COMPILE)gcc
# From Debian 13 on the compiler widens off_t and time_t, which would hide the 32-bit calls.
$(ARMEL_PROGRAMS) $(BUILD)/user/tests/linux/%_armel: \
	GLIBC_CC = arm-linux-gnueabi-gcc -U_FILE_OFFSET_BITS -U_TIME_BITS
define glibc_program
	$(call step,CC)
	$(Q)$(GLIBC_CC) $(1) $(USER_CFLAGS) -static -pthread -o $@ $(filter %.c,$^) -lm
endef

$(GLIBC_PROGRAMS) $(ARMEL_PROGRAMS): $(BUILD)/%: %.c $(USER_HEADERS) | $(BUILD)/packages/test
	$(call glibc_program)

$(BUILD)/user/tests/linux/%_armel: user/tests/linux/%.c $(USER_HEADERS) | $(BUILD)/packages/test
	$(call glibc_program)

$(BUILD)/user/tests/linux/%_dynamic: user/tests/linux/%.c $(USER_HEADERS) | $(BUILD)/packages/test
	$(call step,CC)
	$(Q)$(CROSS_COMPILE)gcc $(USER_CFLAGS) -o $@ $<

# Optimised across files, so that a load's own instructions hide little of the kernel's.
$(foreach program,$(BENCH_PROGRAMS),$(eval $(program): $(wildcard $(program:$(BUILD)/%=%)/*.c)))
$(BENCH_PROGRAMS): $(wildcard user/bench/support/*.c) $(USER_HEADERS) | $(BUILD)/packages/bench
	$(call glibc_program,-s -flto)

$(BUILD)/user/tests/%32: user/tests/%.c $(USER_HEADERS) $(RUNTIME32)
	$(call user_program,-m32)

$(BUILD)/user/tests/%: user/tests/%.c $(USER_HEADERS) $(RUNTIME64)
	$(call user_program)

# make cannot tell when FILES have changed. So an initrd with such extras is always made anew, and
# leaves a mark that tells the next plain build to do the same.
EXTRAS := $(if $(EBB_FILES),yes)
$(INITRD): $(PROGRAMS) $(if $(EXTRAS)$(wildcard $(INITRD).extras),FORCE)
	$(call step,INITRD)
	$(Q)$(PYTHON) tools/mkinitrd -o $@ $(call option,--list,FILES)
	$(Q)$(if $(EXTRAS),touch,rm -f) $@.extras
