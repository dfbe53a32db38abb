fuzz_script.sources := posix/proc/script.c
fuzz_script.options := -max_len=256

fuzz_size.sources := lib/size.c
fuzz_size.options := -max_len=32
