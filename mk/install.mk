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
# The ARMv7 one is Thumb-2, which is smaller and links with code of either instruction set.
$(eval $(call libebb,host,$(HOST_CC) -fPIC,$(AR)))
$(eval $(call libebb,aarch64,$(CROSS_COMPILE)gcc -fpie -mgeneral-regs-only -ffixed-x18 \
	-mno-outline-atomics,$(CROSS_COMPILE)ar))
$(eval $(call libebb,arm,arm-none-eabi-gcc -march=armv7-a -mthumb -mfloat-abi=soft,arm-none-eabi-ar))
$(LIBEBB_SOURCES:%.c=$(BUILD)/lib/arm/%.o): | $(BUILD)/packages/m32

# Only some shells expand the ~ of PREFIX=~/dir. The quotes allow any other character.
INSTALL_ROOT = '$(subst ','\'',$(DESTDIR)$(if $(filter ~/%,$(firstword $(PREFIX))),$(HOME)$(PREFIX:~/%=/%),$(PREFIX)))'
INSTALL_DOCS = $(INSTALL_ROOT)/share/doc/ebb

# $(call install_archive,TARGET,FOLDER,PKG-CONFIG NAME,WHAT FOR). The .pc file finds the prefix from
# its own place, and has the linker drop the calls that a port does not make.
define install_archive
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/$(2) $(BUILD)/lib/$(1)/libebb.a
	$(Q)install -d $(INSTALL_ROOT)/lib/pkgconfig
	$(Q)printf '%s\n' 'prefix=$${pcfiledir}/../..' 'libdir=$${prefix}/$(2)' \
		'includedir=$${prefix}/include' '' 'Name: ebb' \
		'Description: A memory manager that pages to block devices, for $(4)' \
		'Version: $(VERSION)' 'Cflags: -I$${includedir}' \
		'Libs: -L$${libdir} -lebb -Wl,--gc-sections' >$(INSTALL_ROOT)/lib/pkgconfig/$(3).pc
endef

# ARMv7's compiler is large, so `make install` uses it if it is there and does not fetch it.
.PHONY: install install-host install-arm install-aarch64 install-common
install: ## install libebb for AArch64 and the host, its headers and the kernel (PREFIX=/usr/local)
	$(Q)tools/install-packages.sh build host
	$(Q)$(MAKE) $(PARALLEL) install-host install-aarch64 kernel \
		$(if $(shell command -v arm-none-eabi-gcc),install-arm)
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/share/ebb $(KERNEL)
	@printf '  INSTALL %s\n' $(INSTALL_ROOT)

install-host: $(BUILD)/lib/host/libebb.a install-common ## libebb for the host alone, which needs no cross compiler
	$(call install_archive,host,lib,ebb,this machine)

install-arm: $(BUILD)/lib/arm/libebb.a install-common ## libebb for 32-bit Cortex-A
	$(call install_archive,arm,lib/arm-none-eabi,ebb-arm,ARMv7-A kernels)

install-aarch64: $(BUILD)/lib/aarch64/libebb.a install-common
	$(call install_archive,aarch64,lib/aarch64-none-elf,ebb-aarch64,AArch64 kernels)

# The guide's links are bent to where the headers and the examples are installed.
install-common:
	$(Q)install -D -m 644 -t $(INSTALL_ROOT)/include/ebb mm/include/ebb/*.h
	$(Q)install -D -m 644 -t $(INSTALL_DOCS) LICENSE
	$(Q)for example in examples/*; do install -D -m 644 -t $(INSTALL_DOCS)/$$example \
		$$example/Makefile $$example/*.[chS] || exit; done
	$(Q)sed -e 's|](\.\./mm/include/|](../../../include/|g' -e 's|](\.\./examples/|](examples/|g' \
		docs/porting.md >$(INSTALL_DOCS)/porting.md
