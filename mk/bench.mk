# Ebb against Linux. docs/performance.md gives the method.

.PHONY: bench bench-quick

bench: ## measure Ebb beside Linux, for an hour or two at first (BENCH=--help lists the options)
	$(Q)tools/install-packages.sh build run bench
	$(Q)$(MAKE) $(PARALLEL) all bench-programs $(BUILD)/user/tests/idle_calls
	$(Q)PYTHONPATH=tools $(PYTHON) -m bench $(if $(call yes,QUICK),--quick) $(BENCH)

bench-quick: QUICK := 1
bench-quick: bench ## three of its real jobs, in under five minutes
