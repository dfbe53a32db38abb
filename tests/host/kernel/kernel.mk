test_bootargs.sources := kernel/bootargs.c
test_machine.sources  := kernel/machine.c kernel/devicetree.c
test_machine.libs     := -lfdt
test_machine.needs    := $(BUILD)/host/awkward_machine.dtb
test_machine.cflags   := -DTREE_FILE=\"$(BUILD)/host/awkward_machine.dtb\"
test_mutex.sources    := kernel/mutex.c tests/host/kernel/host_threads.c
test_mutex.sanitize   := thread
test_log.sources      := kernel/log.c
test_console_polling.sources := kernel/console.c lib/format.c

fuzz_bootargs.sources := kernel/bootargs.c
fuzz_bootargs.options := -max_len=10000

$(BUILD)/host/awkward_machine.dtb: tests/host/kernel/awkward_machine.dts
	$(call step,DTC)
	$(Q)dtc -q -o $@ $<
