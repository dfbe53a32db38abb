# Booting in QEMU, and the images that one boots.

WITH_UBOOT := $(call yes,UBOOT)
NEEDS_CARD := $(WITH_UBOOT)$(filter raspi%,$(EBB_BOARD))$(if $(EBB_DISK),yes)

RUN = $(PYTHON) tools/ebb-run --kernel $(KERNEL) --initrd $(INITRD) $(if $(WITH_UBOOT),--u-boot) \
	$(call option,--board,BOARD) $(call option,--cpu,CPU) $(call option,--memory,MEM) \
	$(call option,--smp,SMP) $(call option,--domains,DOMAINS) $(call option,--args,ARGS) \
	$(call option,--disk,DISK) $(call option,--card-size,CARD_SIZE) $(call option,--command,CMD) \
	$(call option,--packages,PACKAGES)

# For those who start QEMU themselves.
all: $(if $(EBB_PACKAGES),$(BUILD)/root.img)
$(BUILD)/root.img: FORCE
	$(Q)mkdir -p $(@D) && image=$$(tools/mkroot.sh "$$EBB_PACKAGES") && ln -sf "$$image" $@

.PHONY: run debug image dist

run: ## build, and boot to the shell in QEMU with swap on
##   BOARD=virt|raspi3b|raspi4b  CPU=cortex-a53  MEM=128M  SMP=1  DOMAINS=1  UBOOT=1
##   ARGS='boot arguments'  CMD='line to run; fails if it fails'
##   FILES='files and folders for /bin'  PACKAGES='Debian packages, paged from a disk'
##   DISK=image to use and keep, made if there is none  CARD_SIZE=2G
	$(Q)tools/install-packages.sh build run $(if $(NEEDS_CARD),image)
	$(Q)$(MAKE) $(PARALLEL) $(KERNEL) $(INITRD)
	$(Q)$(RUN)

debug: ## like run, but stopped until gdb attaches
	$(Q)tools/install-packages.sh build run debug $(if $(NEEDS_CARD),image)
	$(Q)$(MAKE) $(PARALLEL) $(KERNEL) $(INITRD)
	@echo "In another terminal: gdb-multiarch -x tools/ebb.gdb $(KERNEL:.img=.elf)"
	$(Q)$(RUN) --gdb build/gdb.socket

image: ## make build/ebb-sd.img for a Raspberry Pi, with busybox
##   FILES, PACKAGES, ARGS and UBOOT as for run; IMAGE_FLAGS='options of tools/mkimage.sh'
	$(Q)tools/install-packages.sh build image
	$(Q)$(MAKE) $(PARALLEL) $(KERNEL) $(INITRD)
	$(Q)root=$$(tools/mkroot.sh "$$EBB_PACKAGES" $(if $(filter busybox,$(EBB_PACKAGES)),,busybox-static)) && \
	tools/mkimage.sh -o $(BUILD)/ebb-sd.img --kernel $(KERNEL) --initrd $(INITRD) --root "$$root" \
		$(if $(WITH_UBOOT),--u-boot) $(if $(EBB_ARGS),--cmdline "$$EBB_ARGS") $(IMAGE_FLAGS)

dist: ## pack the committed source into build/ebb.tar.gz
	$(Q)mkdir -p $(BUILD)
	$(Q)git archive --prefix=ebb/ -o $(BUILD)/ebb.tar.gz HEAD
	@echo $(BUILD)/ebb.tar.gz

.PHONY: test-root
TEST_NEEDS += test-root
test-root:
	$(Q)PYTHONPATH=tools $(PYTHON) -c 'import harness; harness.root_image(*harness.TEST_PACKAGES)'
