# With the MMU off all memory is Device memory, where an unaligned access faults. QEMU forgives that.
$(KERNEL_BUILD)/obj/hal/aarch64/kernel_map.o: KERNEL_CFLAGS += -mstrict-align

# The compiler would otherwise turn the loops of memcpy and its kin into calls to themselves.
$(KERNEL_BUILD)/obj/lib/memory.o: KERNEL_CFLAGS += -fno-tree-loop-distribute-patterns

# Link-time optimisation must leave alone what runs with the MMU off, and what the compiler and the
# archives call behind its back.
$(addprefix $(KERNEL_BUILD)/obj/,hal/aarch64/kernel_map.o lib/memory.o lib/string.o \
	lib/archive_support.o): KERNEL_CFLAGS += -fno-lto
