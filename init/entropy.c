#include "init/entropy.h"

#include <libfdt.h>

#include "drivers/rng/rng.h"
#include "hal/aarch64/address.h"
#include "kernel/cipher.h"
#include "kernel/devicetree.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "kernel/random.h"
#include "lib/panic.h"
#include "lib/string.h"

static const struct {
	const char *name;
	bool (*read)(struct rng_seed *seed);
} generators[] = {
	{"the BCM2835 generator", rng_read_bcm2835},
	{"the RNG200 generator", rng_read_rng200},
	{"virtio-rng", rng_read_virtio},
	{"RNDR", rng_read_rndr},
};

/* A broken generator, or a place that the loader never filled, repeats one byte or one word. */
static bool is_stuck(const uint8_t *bytes, size_t size)
{
	return size <= sizeof(uint32_t) ||
	       !memcmp(bytes, bytes + sizeof(uint32_t), size - sizeof(uint32_t));
}

static void stir_in(const char *source, const void *bytes, size_t size)
{
	if (is_stuck(bytes, size)) {
		log_detail("random: ignoring %s, which is not random", source);
		return;
	}
	random_stir(bytes, size);
	random_credit(size);
	log_detail("random: %lu bytes from %s", size, source);
}

static void take_seed(const char *property, paddr_t boot_data)
{
	int size;
	const char *seed =
		fdt_getprop(devicetree(), devicetree_find_path("/chosen"), property, &size);

	if (!seed)
		return;
	stir_in(property, seed, size);

	/* The tree itself is mapped read-only. */
	paddr_t address = boot_data + (seed - (const char *)devicetree());

	if (memory_ranges_contain(&machine.ram, address, address + size))
		cipher_wipe(phys_to_virt(address), size);
}

static void take_jitter(void)
{
	if (!rng_gather_jitter(random_stir)) {
		log_message("random: no source of entropy, and the clock shows no jitter");
		return;
	}
	random_credit(sizeof(struct rng_seed));
	log_detail("random: %lu bytes from timing jitter", sizeof(struct rng_seed));
}

void entropy_gather(paddr_t boot_data)
{
	struct rng_seed seed;

	ASSERT(cipher_is_sound());
	take_seed("rng-seed", boot_data);
	take_seed("kaslr-seed", boot_data);
	for (size_t i = 0; i < ARRAY_SIZE(generators); i++)
		if (generators[i].read(&seed))
			stir_in(generators[i].name, &seed, sizeof(seed));
	cipher_wipe(&seed, sizeof(seed));
	if (!random_is_seeded())
		take_jitter();
}
