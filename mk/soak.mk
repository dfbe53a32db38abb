# The soak: real programs under random abuse, for as long as one cares to wait.

SOAK_MINUTES ?= 20
SOAK_SEED    ?= 1

.PHONY: soak
soak: ## run real programs amid kills, swapoff and disk faults (SOAK_MINUTES=20 SOAK_SEED=1)
	$(Q)tools/install-packages.sh build run image m32 test
	$(Q)$(MAKE) $(PARALLEL) all debug-kernel $(BUILD)/user/tests/memload32 $(BUILD)/user/tests/thin
	$(Q)PYTHONPATH=tools $(PYTHON) -B tests/soak/soak.py --minutes=$(SOAK_MINUTES) --seed=$(SOAK_SEED)
