/* Runs libebb's pmap conformance test on this CPU's MMU, to try it on a new board. */
#pragma once

/*
 * Calls `report` with each rule that is broken, and returns how many are. The test counts frames
 * and for a moment takes all that are free, so no program should be running.
 */
unsigned pmap_check(void (*report)(void *context, const char *rule), void *context);

/* Does so if the boot argument debug.pmap is given, and logs the verdict. */
void pmap_check_if_asked(void);
