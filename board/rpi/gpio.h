/* The Pi's pin multiplexer and pull resistors. Only the code that starts the board uses them. */
#pragma once

#include "hal/aarch64/mmio.h"

enum gpio_function {
	GPIO_INPUT = 0,
	GPIO_ALT0 = 4,
	GPIO_ALT3 = 7,
};

void gpio_set_function(mmio_t gpio, unsigned first_pin, unsigned last_pin,
                       enum gpio_function function);

/* The two chips have different ways of pulling a pin up. */
void gpio_pull_up_bcm2837(mmio_t gpio, unsigned pin);
void gpio_pull_up_bcm2711(mmio_t gpio, unsigned pin);
