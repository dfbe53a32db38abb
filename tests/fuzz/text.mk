fuzz_script.sources := posix/proc/script.c
fuzz_script.options := -max_len=256

fuzz_size.sources := lib/size.c
fuzz_size.options := -max_len=32

fuzz_trace.sources := $(patsubst %,tools/replay/%.c,formats input load plain progress table trace word)
fuzz_trace.cflags  := -DMOST_INPUT_BYTES=65536UL
fuzz_trace.libs    := -larchive -licuuc
fuzz_trace.needs    = $(fuzz_unpack.needs)
fuzz_trace.seeds    = $(fuzz_unpack.seeds)
fuzz_trace.options := -max_len=1024 -close_fd_mask=2
