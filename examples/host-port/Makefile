# `make run` pages a load of four times the frames; `make check` tests the pmap.

PKG_CONFIG ?= pkg-config
CFLAGS     ?= -O2 -g -Wall

.PHONY: all run check clean
all: host-port check-mmu

run: host-port
	./host-port

check: check-mmu
	./check-mmu

host-port: main.c
check-mmu: check_mmu.c
host-port check-mmu: port.c mmu.c port.h
	@$(PKG_CONFIG) --exists ebb || { echo "$(PKG_CONFIG) does not find libebb. In Ebb's tree," \
		"run 'make install PREFIX=DIR'; then set PKG_CONFIG_PATH=DIR/lib/pkgconfig." >&2; exit 1; }
	$(CC) -D_GNU_SOURCE $(CFLAGS) -o $@ $(filter %.c,$^) \
		$(shell $(PKG_CONFIG) --silence-errors --cflags --libs ebb)

clean:
	rm -f host-port check-mmu
