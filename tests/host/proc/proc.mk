test_elf.sources := kernel/proc/elf.c
test_script.sources := kernel/proc/script.c
fuzz_elf.sources := kernel/proc/elf.c kernel/proc/script.c
