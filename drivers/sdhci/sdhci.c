/* Setting a controller up: reset, bus power, clock and bus width. */
#include "drivers/sdhci/sdhci_private.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define HZ_PER_MHZ 1000000

/* Twice the two cycles within which a write can be lost. */
#define WRITE_GAP_CYCLES 4

/* While the SD clock is off or unknown: that many cycles at 200 kHz. */
#define SLOW_WRITE_GAP_NS (20 * NS_PER_US)

/* A card needs 1 ms below 0.5 V, after its capacitors have drained; a supply may rise for 35. */
#define SUPPLY_OFF_NS  (100 * NS_PER_MS)
#define SUPPLY_RISE_NS (35 * NS_PER_MS)

#define LARGEST_8_BIT_DIVISOR  128
#define LARGEST_10_BIT_DIVISOR 1023

static void set_write_gap(struct sdhci *sdhci, uint64_t gap_ns)
{
	spin_lock(&sdhci->write_lock);
	sdhci->write_gap_ns = gap_ns;
	spin_unlock(&sdhci->write_lock);
}

static int power_up(struct sd_host *host)
{
	struct sdhci *sdhci = container_of(host, struct sdhci, host);

	sdhci->clock_running = false;
	set_write_gap(sdhci, SLOW_WRITE_GAP_NS);
	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, RESET_ALL);
	int error = sdhci_poll(sdhci, SDHCI_CLOCK_CONTROL, RESET_ALL, 0);

	if (error)
		return error;

	sdhci_write(sdhci, SDHCI_HOST_CONTROL, POWER_3V3);
	sdhci_write(sdhci, SDHCI_HOST_CONTROL, POWER_3V3 | POWER_ON);
	sdhci_write(sdhci, SDHCI_STATUS_ENABLE, ALL_EVENTS | ALL_ERRORS);
	host->write_protect_switch =
		sdhci->config.has_write_protect_pin &&
		!(sdhci_read(sdhci, SDHCI_PRESENT_STATE) & STATE_WRITE_ENABLED);
	return 0;
}

/* The least N for which base / 2N is within the limit. 0 stands for the base clock itself. */
static uint32_t divisor_for(const struct sdhci *sdhci, uint32_t limit_hz)
{
	uint32_t least = DIV_ROUND_UP(sdhci->config.base_clock_hz, 2 * limit_hz);
	uint32_t power_of_two = 1;

	if (sdhci->config.base_clock_hz <= limit_hz)
		return 0;
	if (sdhci->has_10_bit_divisor)
		return MIN(least, LARGEST_10_BIT_DIVISOR);
	while (power_of_two < MIN(least, LARGEST_8_BIT_DIVISOR))
		power_of_two *= 2;
	return power_of_two;
}

static int start_clock(struct sdhci *sdhci, uint32_t limit_hz)
{
	uint32_t divisor = divisor_for(sdhci, limit_hz);
	uint32_t clock_hz = sdhci->config.base_clock_hz / (divisor ? 2 * divisor : 1);
	uint32_t control = TIMEOUT_LONGEST | CLOCK_DIVISOR(divisor) | CLOCK_INTERNAL_ENABLE;

	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, control);
	int error = sdhci_poll(sdhci, SDHCI_CLOCK_CONTROL, CLOCK_INTERNAL_STABLE,
	                       CLOCK_INTERNAL_STABLE);

	if (error)
		return error;
	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, control | CLOCK_CARD_ENABLE);
	set_write_gap(sdhci, DIV_ROUND_UP(WRITE_GAP_CYCLES * NS_PER_SECOND, clock_hz));
	sdhci->clock_running = true;
	return 0;
}

/* The internal clock stops too, or its stable bit could still speak of the old divisor. */
static void stop_clock(struct sdhci *sdhci)
{
	uint32_t control = sdhci_read(sdhci, SDHCI_CLOCK_CONTROL) & ~CLOCK_CARD_ENABLE;

	sdhci->clock_running = false;
	set_write_gap(sdhci, SLOW_WRITE_GAP_NS);
	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, control);
	sdhci_write(sdhci, SDHCI_CLOCK_CONTROL, control & ~CLOCK_INTERNAL_ENABLE);
}

static uint32_t host_control_for(const struct sdhci *sdhci, const struct sd_bus *bus)
{
	bool has_adma2 = sdhci->engine && sdhci->engine->mode == MODE_DMA;

	return POWER_3V3 | POWER_ON | (has_adma2 ? HOST_ADMA2_32 : 0) |
	       (bus->width == 4 ? HOST_4_BITS : 0) | (bus->width == 8 ? HOST_8_BITS : 0) |
	       (bus->high_speed && !sdhci->config.ignore_capabilities ? HOST_HIGH_SPEED : 0);
}

/* The card's clock is off meanwhile, so that the card sees no glitch. */
static int set_bus(struct sd_host *host, const struct sd_bus *bus)
{
	struct sdhci *sdhci = container_of(host, struct sdhci, host);

	stop_clock(sdhci);
	sdhci_write(sdhci, SDHCI_HOST_CONTROL, host_control_for(sdhci, bus));
	return start_clock(sdhci, bus->clock_hz);
}

/* The bus goes quiet first, or the card would feed on its signal lines. */
static int power_cycle(struct sd_host *host)
{
	struct sdhci *sdhci = container_of(host, struct sdhci, host);

	if (!sdhci->config.set_card_power)
		return -ENODEV;

	stop_clock(sdhci);
	sdhci_write(sdhci, SDHCI_HOST_CONTROL, 0);
	int off_error = sdhci->config.set_card_power(false);

	/* Even a request that failed may have taken effect, so the supply is always restored. */
	sleep_ns(SUPPLY_OFF_NS);
	int on_error = sdhci->config.set_card_power(true);

	sleep_ns(SUPPLY_RISE_NS);
	return off_error ? off_error : on_error;
}

static void use_dma(struct sd_host *host, bool use)
{
	const struct sdhci *sdhci = container_of(host, struct sdhci, host);

	host->uses_dma = use && sdhci->engine;
	host->name = host->uses_dma ? sdhci->engine->name : "sdhci-pio";
}

static const struct sd_host_operations operations = {
	.power_up = power_up,
	.power_cycle = power_cycle,
	.set_bus = set_bus,
	.execute = sdhci_execute,
	.use_dma = use_dma,
};

static void read_capabilities(struct sdhci *sdhci)
{
	struct sdhci_config *config = &sdhci->config;
	uint32_t can = config->ignore_capabilities ? CAN_HIGH_SPEED
	                                           : sdhci_read(sdhci, SDHCI_CAPABILITIES);

	if (CAN_BASE_CLOCK_MHZ(can))
		config->base_clock_hz = CAN_BASE_CLOCK_MHZ(can) * HZ_PER_MHZ;
	sdhci->has_10_bit_divisor =
		VERSION_SPEC(sdhci_read(sdhci, SDHCI_VERSION)) >= VERSION_SPEC_3;
	sdhci->host.bus_width = config->bus_width ?: 4;
	sdhci->host.allows_high_speed = can & CAN_HIGH_SPEED;
	sdhci->host.needs_auto_stop = config->needs_auto_cmd12;
	sdhci_dma_init(sdhci, can & CAN_ADMA2);
	use_dma(&sdhci->host, true);
}

/* Returns NULL, or what is wrong. The reset silences any interrupt that a loader left raised. */
static const char *start(struct sdhci *sdhci)
{
	if (!sdhci->config.registers)
		return "is missing from the device tree";
	if (power_up(&sdhci->host))
		return "does not come out of reset";
	read_capabilities(sdhci);
	if (!sdhci->config.base_clock_hz)
		return "does not state its clock rate";
	if (sdhci->config.irq < 0 || irq_register(sdhci->config.irq, sdhci_handle_interrupt, sdhci))
		return "has no usable interrupt";
	return NULL;
}

struct sd_host *sdhci_init(struct sdhci *sdhci, const struct sdhci_config *config)
{
	*sdhci = (struct sdhci){.host.operations = &operations, .config = *config};
	const char *trouble = start(sdhci);

	if (trouble) {
		log_message("sdhci: the SD controller %s", trouble);
		return NULL;
	}
	return &sdhci->host;
}
