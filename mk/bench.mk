# Ebb against Linux. docs/performance.md gives the method.

BENCH_NEEDS := all bench-programs $(addprefix $(BUILD)/user/tests/,random_lines idle_calls) \
	$(BUILD)/host/ebb-replay

.PHONY: bench bench-quick

bench: ## measure Ebb beside Linux, for about 35 minutes (BENCH=--help lists the options)
	$(Q)tools/install-packages.sh build run host bench
	$(Q)$(MAKE) $(PARALLEL) $(BENCH_NEEDS)
	$(Q)PYTHONPATH=tools $(PYTHON) -m bench $(if $(call yes,QUICK),--quick) $(BENCH)

bench-quick: QUICK := 1
bench-quick: bench ## three of its loads, in under five minutes
