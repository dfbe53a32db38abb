#include "board/rpi/gpio.h"

#include "hal/aarch64/clock.h"

#define GPFSEL      0x00
#define GPFSEL_BITS 3

/* BCM2837 */
#define GPPUD        0x94
#define GPPUDCLK     0x98
#define GPPUD_UP     2
#define PULL_HOLD_NS (5 * NS_PER_US) /* 150 cycles of the bus clock, and plenty to spare */

/* BCM2711. These lie beyond the size that device trees state, but within the page that is mapped.
 */
#define PUP_PDN_CNTRL      0xe4
#define PUP_PDN_CNTRL_BITS 2
#define PUP_PDN_CNTRL_UP   1

/* Sets a pin's field, in a run of registers that each hold as many fields as fit. */
static void set_field(mmio_t first_register, unsigned bits, unsigned pin, uint32_t value)
{
	unsigned pins_per_register = 32 / bits;
	mmio_t address = first_register + sizeof(uint32_t) * (pin / pins_per_register);
	unsigned shift = bits * (pin % pins_per_register);
	uint32_t mask = (BIT(bits) - 1) << shift;

	mmio_write32(address, (mmio_read32(address) & ~mask) | value << shift);
}

void gpio_set_function(mmio_t gpio, unsigned first_pin, unsigned last_pin,
                       enum gpio_function function)
{
	for (unsigned pin = first_pin; pin <= last_pin; pin++)
		set_field(gpio + GPFSEL, GPFSEL_BITS, pin, function);
}

/* The setting is put on a wire that all pins share, and then clocked into one of them. */
void gpio_pull_up_bcm2837(mmio_t gpio, unsigned pin)
{
	mmio_t clock = gpio + GPPUDCLK + sizeof(uint32_t) * (pin / 32);

	mmio_write32(gpio + GPPUD, GPPUD_UP);
	clock_delay_ns(PULL_HOLD_NS);
	mmio_write32(clock, BIT(pin % 32));
	clock_delay_ns(PULL_HOLD_NS);
	mmio_write32(gpio + GPPUD, 0);
	mmio_write32(clock, 0);
}

void gpio_pull_up_bcm2711(mmio_t gpio, unsigned pin)
{
	set_field(gpio + PUP_PDN_CNTRL, PUP_PDN_CNTRL_BITS, pin, PUP_PDN_CNTRL_UP);
}
