/* Runs libebb's pmap conformance test on this CPU's MMU, to try it on a new board. */
#pragma once

/*
 * Does so if the boot argument debug.pmap is given, and logs the verdict. It borrows the user
 * hooks and counts frames, so call it before processes and devices are set up.
 */
void pmap_check_if_asked(void);
