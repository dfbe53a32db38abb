/*
 * FAT's timestamps: a date in the high half and a time, to two seconds, in the low half. They name
 * no time zone, and Ebb takes them as UTC.
 */
#pragma once

#include <stdint.h>

/* Seconds count from 1970. Those outside FAT's years, 1980 to 2107, give the nearest stamp. */
uint32_t fat_timestamp_from_seconds(int64_t seconds);
int64_t fat_timestamp_to_seconds(uint32_t bits);
