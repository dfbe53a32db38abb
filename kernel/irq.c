/* The table of interrupt handlers, and the way to the board's controller. */
#include "kernel/irq.h"

#include "hal/aarch64/spinlock.h"
#include "kernel/devicetree.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define MAX_HANDLERS 64

/* Entries are only ever added, so interrupts read them without the lock. */
static struct registration {
	unsigned irq;
	irq_handler_t *handler;
	void *argument;
} handlers[MAX_HANDLERS];
static unsigned handler_count;
static struct spinlock lock;

static const struct irq_controller *controller;

void irq_set_controller(const struct irq_controller *new_controller)
{
	controller = new_controller;
}

int irq_register(unsigned irq, irq_handler_t *handler, void *argument)
{
	int error = -ENOSPC;

	spin_lock(&lock);
	if (handler_count < MAX_HANDLERS) {
		handlers[handler_count] = (struct registration){irq, handler, argument};
		__atomic_store_n(&handler_count, handler_count + 1, __ATOMIC_RELEASE);
		error = controller->enable(irq);
	}
	spin_unlock(&lock);
	return error;
}

int irq_of_specifier(const uint32_t *cells)
{
	return controller->translate(cells);
}

int irq_of_node(int node, unsigned index)
{
	unsigned count;
	const uint32_t *cells = devicetree_cells(node, "interrupts", &count);

	if (index >= count / controller->specifier_cells)
		return -ENOENT;
	return irq_of_specifier(cells + (size_t)index * controller->specifier_cells);
}

void irq_handle(unsigned irq)
{
	unsigned count = __atomic_load_n(&handler_count, __ATOMIC_ACQUIRE);
	bool handled = false;

	for (unsigned i = 0; i < count; i++) {
		if (handlers[i].irq == irq) {
			handlers[i].handler(handlers[i].argument);
			handled = true;
		}
	}
	if (!handled) {
		controller->disable(irq);
		log_detail("irq: disabled line %u, which has no handler", irq);
	}
}

void irq_start_cpu(void)
{
	controller->start_cpu();
}

void irq_dispatch(void)
{
	controller->dispatch();
}

void irq_send_ipi(unsigned cpu)
{
	controller->send_ipi(cpu);
}
