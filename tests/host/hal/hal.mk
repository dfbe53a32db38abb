test_tlb_maintenance.sources := $(addprefix hal/aarch64/,page_table.c pmap.c pmap_range.c tlb.c)
test_tlb_maintenance.cflags  := -Itests/host/hal/fakes
