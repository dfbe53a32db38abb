# Which lines of mm/ its host tests run.

COVERAGE_BUILD := $(BUILD)/coverage
COVERAGE_FLAGS := --coverage -fprofile-update=atomic -O0
COVERAGE_TESTS  = $(addprefix $(COVERAGE_BUILD)/host/,$(MM_TESTS))

.PHONY: coverage
coverage: ## show how much of mm/ its host tests run, and fail below 90% of the lines
	$(Q)tools/install-packages.sh host test
	$(Q)$(MAKE) $(PARALLEL) BUILD=$(COVERAGE_BUILD) HOST_FLAGS='$(COVERAGE_FLAGS)' $(COVERAGE_TESTS)
	$(Q)find $(COVERAGE_BUILD) -name '*.gcda' -delete
	$(Q)for test in $(COVERAGE_TESTS); do printf '  RUN     %s\n' $$test; \
		$$test >$$test.log 2>&1 || { cat $$test.log; exit 1; }; done
	$(Q)$(PYTHON) tools/line_coverage.py --least 90 $(COVERAGE_BUILD) mm/
