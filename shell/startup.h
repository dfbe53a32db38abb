/* The line given by the boot argument run="LINE". */
#pragma once

/*
 * Names the boot arguments that are mistyped, then runs the line and prints its status. With
 * run.poweroff=1 it then powers off.
 */
void startup_run(void);

/* Prints "run: status N" now if that is still due: the line itself is about to power off. */
void startup_report(void);
