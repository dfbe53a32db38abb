test_format.sources   := lib/format.c
test_text.sources     := lib/text.c lib/errno.c
test_bootargs.sources := kernel/base/bootargs.c
test_machine.sources  := kernel/base/machine.c kernel/base/devicetree.c
test_machine.libs     := -lfdt
test_machine.needs    := $(BUILD)/host/awkward_machine.dtb
test_machine.cflags   := -DTREE_FILE=\"$(BUILD)/host/awkward_machine.dtb\"
test_log.sources      := kernel/base/log.c

fuzz_bootargs.sources := kernel/base/bootargs.c
fuzz_bootargs.options := -max_len=10000

$(BUILD)/host/awkward_machine.dtb: tests/host/base/awkward_machine.dts
	$(call step,DTC)
	$(Q)dtc -q -o $@ $<
