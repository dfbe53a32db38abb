/* Deliberate crashes, to see that the kernel's protections and its panic report work on a board. */
#pragma once

/* Commits the fault that the boot argument debug.crash names, if it is given. */
void crash_if_asked(void);
