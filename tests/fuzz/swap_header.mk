SWAP_HEADERS := $(BUILD)/host/swap-headers

# The start of what mkswap writes, for our page size and for another.
$(SWAP_HEADERS)/%:
	$(call step,GEN)
	$(Q)head -c 1048576 /dev/zero >$@ && chmod 600 $@
	$(Q)PATH="$$PATH:/usr/sbin:/sbin" mkswap --quiet --pagesize $* $@
	$(Q)truncate --size $* $@

fuzz_swap_header.sources := $(call find,mm,%.c)
fuzz_swap_header.needs   := $(SWAP_HEADERS)/4096 $(SWAP_HEADERS)/16384
fuzz_swap_header.seeds   := $(SWAP_HEADERS)
fuzz_swap_header.options := -max_len=65536
