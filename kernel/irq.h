/* Interrupts: handlers for drivers, and what an interrupt controller must provide. */
#pragma once

#include "lib/base.h"

/* Runs with interrupts masked and must not sleep. On a shared line it may find nothing to do. */
typedef void irq_handler_t(void *argument);

/*
 * Adds a handler to a level-triggered line, which may be shared, and enables the line on core 0.
 * Returns 0, -EINVAL or -ENOSPC.
 */
MUST_CHECK int irq_register(unsigned irq, irq_handler_t *handler, void *argument);

/* The line that entry `index` of a device-tree node's "interrupts" names, or a negative errno. */
int irq_of_node(int node, unsigned index);

/* The line that a specifier names, as in PCI's "interrupt-map". The cells are big-endian. */
int irq_of_specifier(const uint32_t *cells);

struct irq_controller {
	unsigned specifier_cells; /* the #interrupt-cells of devices' interrupt parent */
	int (*translate)(const uint32_t *cells);

	/* Routes a line to core 0 and unmasks it. Returns 0 or -EINVAL. */
	int (*enable)(unsigned irq);
	void (*disable)(unsigned irq);

	/* Run by each core for itself: lets in its virtual timer and inter-processor interrupts. */
	void (*start_cpu)(void);

	/*
	 * Serves what is pending on this core: irq_handle() for a device's line, and
	 * timer_handle_interrupt() for the timer. An inter-processor interrupt is only
	 * acknowledged, as the way out of every interrupt looks for work.
	 */
	void (*dispatch)(void);

	/* Interrupts the core with this cpu_id(), after earlier writes have become visible. */
	void (*send_ipi)(unsigned cpu);
};

/* Installs the board's controller. The kernel calls start_cpu, on core 0 too. */
void irq_set_controller(const struct irq_controller *controller);

/* Runs a line's handlers. A line that has none is disabled. */
void irq_handle(unsigned irq);

/* These call the installed controller. */
void irq_start_cpu(void);
void irq_dispatch(void);
void irq_send_ipi(unsigned cpu);
