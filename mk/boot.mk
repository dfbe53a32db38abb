# With the MMU off all memory is Device memory, where an unaligned access faults. QEMU forgives that.
$(KERNEL_BUILD)/obj/hal/aarch64/kernel_map.o: KERNEL_CFLAGS += -mstrict-align

# The compiler would otherwise turn the loops of memcpy and its kin into calls to themselves.
$(KERNEL_BUILD)/obj/lib/memory.o: KERNEL_CFLAGS += -fno-tree-loop-distribute-patterns
