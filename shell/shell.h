/*
 * The shell on the serial console. It lives in the kernel, in static memory, and its thread never
 * waits for a page or a disk, so it answers however hard the system pages.
 */
#pragma once

/* Starts the shell's threads, which first run the `run=` boot argument. Call once, last of all. */
void shell_start(void);
