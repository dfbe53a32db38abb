# mm/'s host tests as 32-bit ARM programs, linked with the very archive that `make install-arm`
# installs. `make test-32bit` runs them in qemu-arm.

MM32        := $(BUILD)/mm32
MM32_CMOCKA := $(DEPS)/armel/libcmocka0

# The rest are slow under emulation, map over 4 GiB, or count on the size of 64-bit records.
MM32_TESTS := $(addprefix test_mm_,codecs conformance disk_faults file_threads files fork instance \
	map random swap swap_header translations)

# The archive, being for bare metal, has short enums and is not position-independent.
MM32_CC = arm-linux-gnueabi-gcc -march=armv7-a -fshort-enums -fno-pie -no-pie -pthread

TEST_NEEDS += $(MM32_TESTS:%=$(MM32)/%)

.PHONY: test-32bit
test-32bit: $(MM32_TESTS:%=run32-%)

run32-%: $(MM32)/% FORCE
	$(Q)qemu-arm -L /usr/arm-linux-gnueabi \
		-E LD_LIBRARY_PATH=$(MM32_CMOCKA)/usr/lib/arm-linux-gnueabi $<

# $(call mm32_program,NAME)
define mm32_program
$(MM32)/$(1): $(patsubst %.c,$(MM32)/%.o,$(filter %/$(1).c,$(HOST_TEST_SOURCES)) \
		$(filter-out mm/%,$($(1).sources))) $(BUILD)/lib/arm/libebb.a
	$$(call step,LD)
	$$(Q)$$(MM32_CC) -Wl,--no-enum-size-warning,-z,noexecstack -o $$@ $$^ $($(1).libs) \
		$(MM32_CMOCKA)/usr/lib/*/libcmocka.so.0
endef
$(foreach test,$(MM32_TESTS),$(eval $(call mm32_program,$(test))))

$(MM32)/%.o: %.c | $(MM32_CMOCKA) $(BUILD)/packages/test
	$(call step,CC)
	$(Q)$(MM32_CC) -std=gnu11 -O1 $(WARNINGS) $(INCLUDES) -D_GNU_SOURCE -fno-strict-aliasing \
		-isystem $(DEPS)/armel/libcmocka-dev/usr/include -MMD -MP -c -o $@ $<

$(MM32_CMOCKA):
	$(Q)tools/fetch-arm64.sh --armel libcmocka-dev libcmocka0 >/dev/null

-include $(call find,$(MM32),%.d)
