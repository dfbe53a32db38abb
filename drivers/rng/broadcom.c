/* The two generators of the Raspberry Pis. Each fills a queue of words, once it has warmed up. */
#include "drivers/rng/rng.h"
#include "kernel/device.h"
#include "kernel/wait.h"

/* The first bits are less random, and the generator drops this many. */
#define WARM_UP_BITS 0x40000

enum bcm2835_register {
	RNG_CTRL = 0x0,
	RNG_STATUS = 0x4,
	RNG_DATA = 0x8,
};

#define RNG_RBGEN             1
#define RNG_STATUS_WORD_SHIFT 24

enum rng200_register {
	RNG200_CTRL = 0x00,
	RNG200_TOTAL_BIT_COUNT = 0x0c,
	RNG200_TOTAL_BIT_COUNT_THRESHOLD = 0x10,
	RNG200_FIFO_DATA = 0x20,
	RNG200_FIFO_COUNT = 0x24,
};

#define RNG200_CTRL_RBGEN     0x1fff
#define RNG200_CTRL_1_MHZ     0x6000
#define RNG200_FIFO_THRESHOLD 0x200
#define RNG200_WARM_COUNT     16

#define BCM2712_RNG200 0x107d208000
#define RNG200_SIZE    0x28

/* 0 if the machine has no such generator. */
static mmio_t find(const char *compatible)
{
	int node = devicetree_find(-1, compatible);

	return node >= 0 && devicetree_is_enabled(node) ? device_map(node, 0) : 0;
}

/* The byte at `shift` in the register `count` says how many words are ready. */
static bool read_words(mmio_t count, unsigned shift, mmio_t data, struct rng_seed *seed)
{
	unsigned waited_ms = 0;

	for (size_t i = 0; i < ARRAY_SIZE(seed->words); i++) {
		while (!(uint8_t)(mmio_read32(count) >> shift)) {
			if (waited_ms++ == RNG_TIMEOUT_MS)
				return false;
			sleep_ns(NS_PER_MS);
		}
		seed->words[i] = mmio_read32(data);
	}
	return true;
}

bool rng_read_bcm2835(struct rng_seed *seed)
{
	mmio_t base = find("brcm,bcm2835-rng");

	if (!base)
		return false;
	if (!(mmio_read32(base + RNG_CTRL) & RNG_RBGEN)) {
		mmio_write32(base + RNG_STATUS, WARM_UP_BITS);
		mmio_write32(base + RNG_CTRL, RNG_RBGEN);
	}
	return read_words(base + RNG_STATUS, RNG_STATUS_WORD_SHIFT, base + RNG_DATA, seed);
}

static bool await_warmth(mmio_t base)
{
	for (unsigned waited_ms = 0; waited_ms < RNG_TIMEOUT_MS; waited_ms++) {
		if (mmio_read32(base + RNG200_TOTAL_BIT_COUNT) > RNG200_WARM_COUNT)
			return true;
		sleep_ns(NS_PER_MS);
	}
	return false;
}

bool rng_read_rng200(struct rng_seed *seed)
{
	mmio_t base = find("brcm,bcm2711-rng200");

	/* Every Pi 5 has one, which Debian's tree leaves out. */
	if (!base && devicetree_find(-1, "brcm,bcm2712") >= 0)
		base = mmio_map(BCM2712_RNG200, RNG200_SIZE);
	if (!base)
		return false;
	if (!(mmio_read32(base + RNG200_CTRL) & RNG200_CTRL_RBGEN)) {
		mmio_write32(base + RNG200_TOTAL_BIT_COUNT_THRESHOLD, WARM_UP_BITS);
		mmio_write32(base + RNG200_FIFO_COUNT, RNG200_FIFO_THRESHOLD);
		mmio_write32(base + RNG200_CTRL, RNG200_CTRL_1_MHZ | RNG200_CTRL_RBGEN);
	}
	return await_warmth(base) &&
	       read_words(base + RNG200_FIFO_COUNT, 0, base + RNG200_FIFO_DATA, seed);
}
