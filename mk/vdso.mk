# The vDSO: a shared library that the kernel image carries, and maps into every program.

VDSO_LIBRARY := $(BUILD)/vdso.so
VDSO_OBJECT  := $(KERNEL_BUILD)/obj/posix/vdso/image.o

$(VDSO_LIBRARY): posix/vdso/library/time.c posix/vdso/library/library.ld posix/vdso/page.h \
		hal/aarch64/counter.h mk/vdso.mk
	$(call step,CC)
	$(Q)$(CROSS_COMPILE)gcc -std=gnu11 -O2 $(WARNINGS) -I. -ffreestanding -fno-stack-protector \
		-mcmodel=tiny -fpic -shared -nostdlib -s -T $(filter %.ld,$^) -o $@ $< \
		-Wl,-soname=linux-vdso.so.1,--hash-style=both,--build-id=none,--no-undefined \
		-Wl,-z,max-page-size=4096

$(VDSO_OBJECT): $(VDSO_LIBRARY)
$(VDSO_OBJECT): KERNEL_CFLAGS += -DVDSO_LIBRARY='"$(VDSO_LIBRARY)"'
