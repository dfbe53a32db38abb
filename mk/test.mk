# The tests and the fuzzers. pytest runs every test, the host's cmocka programs included.

# Other files in mk/ add to TEST_NEEDS whatever their tests need to have built.
.PHONY: test test-needs debug-kernel fuzz
.SECONDEXPANSION:
test-needs: all debug-kernel test-programs $$(HOST_TESTS) $$(TEST_NEEDS)

debug-kernel: $(KERNEL)
	$(Q)$(MAKE) DEBUG=1 kernel

test: ## run every test, on the host and in QEMU (TESTS='tests/qemu -k swap' picks some)
	$(Q)tools/install-packages.sh build run image root m32 host test
	$(Q)$(MAKE) $(PARALLEL) test-needs
	$(Q)MAKEFLAGS= $(PYTHON) -m pytest --numprocesses=$(TEST_JOBS) $(TESTS)

# Guests have up to four cores each, so more than a few at once only slow one another.
TEST_JOBS ?= $(shell cores=$$(nproc); echo $$((cores < 8 ? cores : 8)))

FUZZ_SECONDS ?= 300
FUZZ_SEED    ?= 1
FUZZ         ?= $(patsubst fuzz_%,%,$(notdir $(FUZZERS)))

fuzz: ## run each fuzzer for five minutes (FUZZ='elf cpio' FUZZ_SECONDS=300 FUZZ_SEED=1)
	$(Q)tools/install-packages.sh build image root host fuzz
	$(Q)$(MAKE) $(PARALLEL) --keep-going $(addprefix run-fuzz_,$(FUZZ))

# A fuzzer starts from tests/fuzz/seeds/NAME, or from fuzz_NAME.seeds, and takes fuzz_NAME.options.
# What it finds, and the corpus that it grows, stay in $(BUILD)/fuzz/NAME.
$(addprefix run-,$(notdir $(FUZZERS))): run-fuzz_%: $(BUILD)/host/fuzz_% FORCE
	$(Q)mkdir -p $(BUILD)/fuzz/$*/corpus
	$(Q)$< -seed=$(FUZZ_SEED) -max_total_time=$(FUZZ_SECONDS) -timeout=30 $(fuzz_$*.options) \
		-artifact_prefix=$(BUILD)/fuzz/$*/ $(BUILD)/fuzz/$*/corpus \
		$(fuzz_$*.seeds) $(wildcard tests/fuzz/seeds/$*) >$(BUILD)/fuzz/$*/log 2>&1 || \
		{ tail -n 60 $(BUILD)/fuzz/$*/log; exit 1; }
	@printf '  FUZZ    %s: %s\n' $* "$$(grep '^Done' $(BUILD)/fuzz/$*/log)"
