/*
 * Keeping the clock ahead of the files on /boot. A Pi forgets the time when it is turned off, and
 * `make` would then take a result of the last boot for newer than a source that was just edited.
 */
#pragma once

/*
 * The times that serve for files. FAT has none before 1980, and a clock that was near its last, in
 * 2107, would soon give every file the same. So a file from 2100 on does not move the clock.
 */
#define BOOT_CLOCK_FIRST_SECOND 315532800L
#define BOOT_CLOCK_END_SECOND   4102444800L

/*
 * Moves the clock past the newest file in any folder of /boot, unless it is there already. On a
 * large volume it returns first. Whoever looks up a name there then waits for the search, so no new
 * file gets an earlier time.
 */
void boot_clock_advance(void);
