test_tlb_maintenance.sources := $(addprefix hal/aarch64/,page_table.c pmap.c pmap_range.c tlb.c)
test_tlb_maintenance.cflags  := -Itests/host/hal/fakes

test_lane_codec.sources := hal/aarch64/lane_codec.c tests/host/mm/sim/content.c
test_lane_codec.cflags  := -isystem tests/host/hal/neon
