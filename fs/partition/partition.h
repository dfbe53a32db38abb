/* Partitions of the machine's disks. */
#pragma once

/* Reads the partition table of every disk and adds its partitions to the block layer. Sleeps. */
void partition_scan_disks(void);
