# Programs that run kernel code on the host: cmocka tests and libFuzzer targets.
#
# Each tests/host/**/test_NAME.c becomes $(BUILD)/host/test_NAME, and each tests/fuzz/fuzz_NAME.c
# becomes $(BUILD)/host/fuzz_NAME, so names are unique across folders. Any .mk file under tests/
# may say what else a program is made of:
#
#   test_NAME.sources  := fs/fat/dir.c tests/host/fs/fat/ram_disk.c
#   test_NAME.cflags   := -Itests/host/fs/fakes    (searched first, so a fake can replace a header)
#   test_NAME.libs     := -lfdt
#   test_NAME.sanitize := thread                   (default: address,undefined)
#   test_NAME.needs    := $(BUILD)/some/file       (made before the program)

HOST_CC ?= gcc
FUZZ_CC ?= clang

# HOST_FLAGS is for the command line; `make coverage` is one user.
HOST_CFLAGS = -std=gnu11 -O1 -g $(WARNINGS) $(INCLUDES) -D_GNU_SOURCE -DEBB_DEBUG -pthread \
	-fno-omit-frame-pointer -fno-strict-aliasing -fno-sanitize-recover=all $(HOST_FLAGS)

HOST_TEST_SOURCES := $(foreach source,$(call find,tests/host,%.c), \
	$(if $(filter test_%,$(notdir $(source))),$(source)))
FUZZ_SOURCES      := $(wildcard tests/fuzz/fuzz_*.c)

host_name   = $(basename $(notdir $(1)))
HOST_TESTS := $(addprefix $(BUILD)/host/,$(call host_name,$(HOST_TEST_SOURCES)))
FUZZERS    := $(addprefix $(BUILD)/host/,$(call host_name,$(FUZZ_SOURCES)))

include $(call find,tests,%.mk)

comma := ,
sanitizers = -fsanitize=$(or $($(1).sanitize),address$(comma)undefined)

# $(call host_objects,FOLDER,COMPILER AND FLAGS)
define host_objects
$(1)/%.o: %.c
	$$(call step,HOSTCC)
	$$(Q)$(2) $$(HOST_CFLAGS) -MMD -MP -c -o $$@ $$<
-include $(call find,$(1),%.d)
$(1).defined := yes
endef

# $(call host_program,NAME,SOURCE,COMPILER,LIBRARIES). Programs with equal flags share their objects,
# in a folder that is named after those flags.
define host_program
$(1).compile := $(strip $(3) $(call sanitizers,$(1)) $($(1).cflags))
$(1).folder  := $(BUILD)/host/obj/$$(firstword $$(shell echo '$$($(1).compile) $(HOST_FLAGS)' | cksum))
$$(if $$($$($(1).folder).defined),,$$(eval $$(call host_objects,$$($(1).folder),$$($(1).compile))))

$(BUILD)/host/$(1): $$(patsubst %.c,$$($(1).folder)/%.o,$(sort $(2) $($(1).sources))) | $($(1).needs)
	$$(call step,HOSTLD)
	$$(Q)$$($(1).compile) $$(HOST_CFLAGS) -o $$@ $$^ $(4) $($(1).libs)
endef

$(foreach source,$(HOST_TEST_SOURCES),$(eval \
	$(call host_program,$(call host_name,$(source)),$(source),$(HOST_CC),-lcmocka)))
$(foreach source,$(FUZZ_SOURCES),$(eval \
	$(call host_program,$(call host_name,$(source)),$(source),$(FUZZ_CC) -fsanitize=fuzzer)))

.PHONY: host-tests fuzzers
host-tests: $(HOST_TESTS)
fuzzers: $(FUZZERS)

# `make test_NAME` builds one host test and runs it.
.PHONY: $(notdir $(HOST_TESTS))
$(notdir $(HOST_TESTS)): %: $(BUILD)/host/%
	$(Q)$<
