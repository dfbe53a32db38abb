/*
 * The boot argument log=FILE: a copy of the console in a file on /boot, for a board that has no
 * serial adapter. Each boot starts the file afresh, with its first line.
 *
 * A thread of its own reads the console's history, so whoever prints never waits for the disk. If
 * it falls too far behind, the file says how much is missing. A panic does not reach the file.
 */
#pragma once

/* Does nothing without the argument. */
void console_file_start(void);

/* Writes what is still due and ends the copy, leaving the volume clean. May wait for the disk. */
void console_file_end(void);
