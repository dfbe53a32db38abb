# libebb, which is mm/ alone, and its installation.

PREFIX ?= /usr/local
VERSION = $(shell sed -n 's/.*EBB_VERSION_STRING "\(.*\)"/\1/p' mm/include/ebb/types.h)

LIBEBB_SOURCES := $(call find,mm,%.c)
LIBEBB_CFLAGS   = -std=gnu11 -O2 -g $(WARNINGS) -Imm/include -ffreestanding -fno-stack-protector \
	-fno-strict-aliasing -ffunction-sections -fdata-sections $(RELATIVE_PATHS)

# $(call libebb,TARGET,COMPILER AND FLAGS,ARCHIVER) makes $(BUILD)/lib/TARGET/libebb.a.
define libebb
$(BUILD)/lib/$(1)/libebb.a: $(LIBEBB_SOURCES:%.c=$(BUILD)/lib/$(1)/%.o)
	$$(call step,AR)
	$$(Q)rm -f $$@ && $(3) qcsD $$@ $$^

$(BUILD)/lib/$(1)/%.o: %.c
	$$(call step,CC)
	$$(Q)$(2) $$(LIBEBB_CFLAGS) -MMD -MP -c -o $$@ $$<

-include $(LIBEBB_SOURCES:%.c=$(BUILD)/lib/$(1)/%.d)
TEST_NEEDS += $(BUILD)/lib/$(1)/libebb.a
endef

# The AArch64 archive suits a kernel: it leaves FP registers, and the platform's x18, alone.
$(eval $(call libebb,host,$(HOST_CC) -fPIC,$(AR)))
$(eval $(call libebb,aarch64,$(CROSS_COMPILE)gcc -fpie -mgeneral-regs-only -ffixed-x18 \
	-mno-outline-atomics,$(CROSS_COMPILE)ar))
$(eval $(call libebb,arm,arm-none-eabi-gcc -march=armv7-a -mfloat-abi=soft,arm-none-eabi-ar))

# Only some shells expand the ~ of PREFIX=~/dir. The quotes allow any other character.
INSTALL_ROOT = '$(subst ','\'',$(DESTDIR)$(if $(filter ~/%,$(firstword $(PREFIX))),$(HOME)$(PREFIX:~/%=/%),$(PREFIX)))'

# $(call pkg_config_file,LIBRARY FOLDER,WHAT FOR). It finds the prefix from its own place.
pkg_config_file = printf '%s\n' 'prefix=$${pcfiledir}/../..' 'libdir=$${prefix}/$(1)' \
	'includedir=$${prefix}/include' '' 'Name: ebb' \
	'Description: A memory manager that pages to block devices, for $(2)' \
	'Version: $(VERSION)' 'Cflags: -I$${includedir}' 'Libs: -L$${libdir} -lebb'

.PHONY: install install-host
install: ## install libebb for AArch64 and the host, its headers and the kernel (PREFIX=/usr/local)
	$(Q)tools/install-packages.sh build host
	$(Q)$(MAKE) $(PARALLEL) install-host $(BUILD)/lib/aarch64/libebb.a kernel
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/lib/aarch64-none-elf $(BUILD)/lib/aarch64/libebb.a
	$(Q)$(call pkg_config_file,lib/aarch64-none-elf,AArch64 kernels) \
		>$(INSTALL_ROOT)/lib/pkgconfig/ebb-aarch64.pc
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/share/ebb $(KERNEL)
	@printf '  INSTALL %s\n' $(INSTALL_ROOT)

install-host: $(BUILD)/lib/host/libebb.a ## the same for the host alone, which needs no cross compiler
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/include/ebb mm/include/ebb/*.h
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/lib $<
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/share/doc/ebb LICENSE docs/porting.md
	$(Q)install -d $(INSTALL_ROOT)/lib/pkgconfig
	$(Q)$(call pkg_config_file,lib,this machine) >$(INSTALL_ROOT)/lib/pkgconfig/ebb.pc
