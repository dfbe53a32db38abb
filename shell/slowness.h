/* Whether memory is what makes programs slow, and which of them is to blame. For `why`. */
#pragma once

#include "shell/sample.h"

/* Watches the machine and its processes for a moment. Returns false after Ctrl-C. */
bool slowness_watch(struct interval *watched);

/* Says in plain words what the latest watch has seen. */
void slowness_explain(const struct interval *watched);
