# Formatting and static checks of all code, tests included. IN=fs/ limits them to one folder.

LINT_FOLDERS := $(KERNEL_FOLDERS) user tests tools bench examples .ci
LINT_FILES    = $(call find,$(LINT_FOLDERS),%)

# Scripts have no suffix, so their first lines tell the language.
scripts = $(shell grep -slIE '^$(HASH)!/.*$(1)' /dev/null $(foreach file,$(LINT_FILES), \
	$(if $(suffix $(file)),,$(file))))
HASH := \#

C_FILES      = $(filter $(IN)%,$(filter %.c %.h,$(LINT_FILES)))
SHELL_FILES  = $(filter $(IN)%,$(filter %.sh,$(LINT_FILES)) $(call scripts,sh$$))
PYTHON_FILES = $(filter $(IN)%,$(filter %.py,$(LINT_FILES)) $(call scripts,python3))

# $(call check,COMMAND,FILES) does nothing if there are no files.
check = $(Q)$(if $(strip $(2)),$(1) $(2),true)

.PHONY: lint format lint-format lint-layers lint-tidy lint-shell lint-python

lint: ## check formatting and layers; run clang-tidy, shellcheck, flake8 and mypy (IN=fs/: one folder)
	$(Q)tools/install-packages.sh build host m32 lint
	$(Q)$(MAKE) $(PARALLEL) --keep-going --output-sync lint-format lint-layers lint-shell lint-python \
		lint-tidy
	@echo "lint: clean"

format: ## reformat the C files (IN=fs/: one folder)
	$(call check,clang-format -i,$(C_FILES))

lint-format:
	$(call check,clang-format --dry-run --Werror,$(C_FILES))

lint-layers:
	$(Q)$(PYTHON) tools/check_layers.py

lint-shell:
	$(call check,shellcheck --external-sources,$(SHELL_FILES))

lint-python:
	$(call check,$(PYTHON) -m flake8 --jobs=1,$(PYTHON_FILES))
	$(call check,$(PYTHON) -m mypy --no-error-summary,$(filter-out tests/%,$(PYTHON_FILES)))

# clang-tidy reads each file as its own compiler does. A later, narrower pattern wins.
TIDY := $(BUILD)/tidy
TIDY_CROSS = -std=gnu11 -nostdlibinc --target=aarch64-none-elf -march=armv8-a+crc

$(TIDY)/%: TIDY_FLAGS = -std=gnu11 $($*.cflags) $(INCLUDES) -D_GNU_SOURCE -DEBB_DEBUG
$(foreach folder,$(KERNEL_FOLDERS),$(TIDY)/$(folder)/%): \
	TIDY_FLAGS = $(TIDY_CROSS) -ffreestanding $(KERNEL_INCLUDES) -DEBB_DEBUG
$(TIDY)/user/%: TIDY_FLAGS = $(TIDY_CROSS) -I. -D_GNU_SOURCE -D_POSIX_TIMERS \
	-D_POSIX_MONOTONIC_CLOCK -isystem user/libc/include -isystem $(DEPS)/newlib/include
$(TIDY)/user/tests/linux/% $(TIDY)/user/bench/%: \
	TIDY_FLAGS = -std=gnu11 --target=aarch64-linux-gnu -I. -D_GNU_SOURCE
$(TIDY)/user/tests/armel/%: TIDY_FLAGS = -std=gnu11 --target=arm-linux-gnueabi -I. -D_GNU_SOURCE
$(TIDY)/examples/cortex-a/%: TIDY_FLAGS = -std=gnu11 --target=armv7a-none-eabi -Imm/include \
	-nostdlibinc -isystem /usr/include/newlib
$(TIDY)/tests/qemu/%: TIDY_FLAGS = $(TIDY_CROSS) -ffreestanding

# A host file takes the flags of a program that it is part of.
$(foreach source,$(HOST_TEST_SOURCES) $(FUZZ_SOURCES),$(foreach name,$(call host_name,$(source)), \
	$(foreach file,$(source) $($(name).sources),$(eval $(file).cflags ?= $($(name).cflags)))))

TIDY_SOURCES := $(filter $(IN)%,$(call find,$(LINT_FOLDERS),%.c))
TIDY_HEADERS := $(call find,$(LINT_FOLDERS),%.h)

lint-tidy: $(TIDY_SOURCES:%=$(TIDY)/%.ok)

# The analyser's default budget of paths, five times this, makes the lint take minutes longer.
TIDY_BUDGET := -Xclang -analyzer-config -Xclang max-nodes=45000

$(TIDY)/%.ok: % $(TIDY_HEADERS) .clang-tidy | $(KERNEL_LIBS) $(DEPS)/newlib/lib/libc.a
	$(Q)mkdir -p $(@D)
	$(Q)clang-tidy --quiet $< -- $(TIDY_FLAGS) $(TIDY_BUDGET) -fno-caret-diagnostics
	$(Q)touch $@
