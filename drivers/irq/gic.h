/* Arm's Generic Interrupt Controller. Lines are INTIDs: shared interrupt N is line 32 + N. */
#pragma once

#include "lib/base.h"

/* Installs the device tree's GICv2 (GIC-400 too) or GICv3. Returns 0 or -ENODEV. */
MUST_CHECK int gic_probe(void);
