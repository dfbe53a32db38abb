/* Partitions of the machine's disks. */
#pragma once

/*
 * Reads the partition table of every disk and adds its partitions to the block layer. Sleeps. For a
 * thread that may use the FP registers, as zlib does.
 */
void partition_scan_disks(void);
