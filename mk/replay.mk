# ebb-replay runs page traces through mm/, built as it ships: optimised and without assertions.

REPLAY         := $(BUILD)/host/ebb-replay
REPLAY_SOURCES := $(call find,mm tests/host/mm/sim tools/replay,%.c) kernel/tunable.c lib/size.c
REPLAY_OBJECTS := $(REPLAY_SOURCES:%.c=$(BUILD)/replay/%.o)
TEST_NEEDS     += $(REPLAY)

.PHONY: replay
replay: $(REPLAY) ## compare the policy with LRU, S3-FIFO and the optimum on traces (ARGS=--help)
	$(Q)$(PYTHON) tools/replay/survey.py --replay $< $(ARGS)

$(REPLAY): $(REPLAY_OBJECTS)
	$(call step,HOSTLD)
	$(Q)$(HOST_CC) -pthread -o $@ $^ -larchive -licuuc

$(BUILD)/replay/%.o: %.c | $(BUILD)/packages/host
	$(call step,HOSTCC)
	$(Q)$(HOST_CC) -std=gnu11 -O2 -g $(WARNINGS) $(INCLUDES) -D_GNU_SOURCE -fno-strict-aliasing \
		-MMD -MP -c -o $@ $<

-include $(REPLAY_OBJECTS:.o=.d)
