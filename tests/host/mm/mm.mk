# Every test here runs the whole of mm/ on the simulator.

MM_SOURCES  := $(call find,mm,%.c)
SIM_SOURCES := $(wildcard tests/host/mm/sim/*.c)
MM_TESTS    := $(call host_name,$(filter tests/host/mm/%,$(HOST_TEST_SOURCES)))

$(foreach test,$(MM_TESTS),$(eval \
	$(test).sources := $(MM_SOURCES) $(SIM_SOURCES) tests/host/mm/rig.c))

test_mm_random.sources += $(wildcard tests/host/mm/model/*.c)

test_mm_locks.sources += tests/host/kernel/host_threads.c

test_mm_threads.sources       += tests/host/mm/workers.c
test_mm_threads.sanitize      := thread
test_mm_file_threads.sources  += tests/host/mm/workers.c
test_mm_file_threads.sanitize := thread
test_mm_limit_threads.sources  += tests/host/mm/workers.c
test_mm_limit_threads.sanitize := thread
test_mm_trace.sanitize := thread

test_mm_allocation_failure.libs := \
	-Wl,--wrap=ebb_alloc,--wrap=ebb_page_alloc,--wrap=ebb_frames_wait

test_mm_work.libs := \
	-Wl,--wrap=ebb_record_find,--wrap=ebb_record_next,--wrap=ebb_record_next_marked
