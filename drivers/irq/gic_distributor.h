/* What versions 2 and 3 of the GIC share: the distributor, and the meaning of INTIDs. */
#pragma once

#include "hal/aarch64/mmio.h"

#define GICD_CTLR       0x0000
#define GICD_TYPER      0x0004
#define GICD_IGROUPR    0x0080
#define GICD_ISENABLER  0x0100
#define GICD_ICENABLER  0x0180
#define GICD_IPRIORITYR 0x0400
#define GICD_ITARGETSR  0x0800 /* version 2 */
#define GICD_ICFGR      0x0c00
#define GICD_SGIR       0x0f00 /* version 2 */
#define GICD_IROUTER    0x6000 /* version 3 */

#define INTID_IPI           0
#define INTID_VIRTUAL_TIMER 27
#define INTID_FIRST_SHARED  32
#define INTID_FIRST_SPECIAL 1020 /* from here on: nothing was pending */

#define GIC_SPECIFIER_CELLS 3
#define GIC_PRIORITY_MASK   0xf0 /* lets in the one priority that all lines have */

extern mmio_t gic_distributor;

/* Masks every shared line. */
void gic_reset_distributor(void);

/* Unmasks the timer and the IPI, in registers laid out as the distributor's are. */
void gic_enable_private_lines(mmio_t registers);

bool gic_is_shared_line(unsigned irq);

/* Makes a shared line level-triggered and unmasks it. The caller has routed it. */
void gic_enable_shared_line(unsigned irq);

/* Two of the operations of struct irq_controller. */
void gic_disable(unsigned irq);
int gic_translate(const uint32_t *cells);

/* Serves an acknowledged interrupt. */
void gic_serve(unsigned intid);

/* Each installs its controller, given the second entry of the node's "reg". */
void gic_v2_start(mmio_t cpu_interface);
void gic_v3_start(mmio_t redistributors);
