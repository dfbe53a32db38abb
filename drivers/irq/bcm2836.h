/*
 * The Raspberry Pi 3's two interrupt controllers. The local one gives each core its timer and its
 * mailboxes. Devices hang off the older, banked one, which feeds a single core through the first.
 * Line 32 * B + N is bit N of bank B.
 */
#pragma once

#include "lib/base.h"

/* Installs the device tree's pair. Returns 0 or -ENODEV. */
MUST_CHECK int bcm2836_irq_probe(void);
