/* The checks of `selftest`. Each prints its rows of the report, and may wait. */
#pragma once

#include "lib/base.h"

enum verdict {
	VERDICT_OK,
	VERDICT_FAILED,
	VERDICT_SKIPPED,
	VERDICT_COUNT,
};

struct report {
	unsigned rows[VERDICT_COUNT];
};

PRINTF_LIKE(4, 5)
void report_row(struct report *report, enum verdict verdict, const char *name, const char *format,
                ...);

/* No check waits for longer than this for a core or a program. */
#define CHECK_PATIENCE_NS (10 * NS_PER_SECOND)

void check_cores(struct report *report);
void check_page_tables(struct report *report);
void check_protection(struct report *report);
void check_code(struct report *report);
/* This one only reads. */
void check_disks(struct report *report);
void check_swap(struct report *report);
void check_boot_volume(struct report *report);

/* For the last three. A speed is measured over so many bytes or so long, whichever is less. */
#define SAMPLE_BYTES (8 * MIB)
#define SAMPLE_NS    (2 * NS_PER_SECOND)

struct tally {
	uint64_t bytes, ns;
};

/* Whether it is enough, or the user has had enough. */
bool tally_is_complete(const struct tally *tally);
/* Adds a transfer that began at `start_ns` and ends now. */
void tally_add(struct tally *tally, uint64_t bytes, uint64_t start_ns);
/* In bytes a second. */
uint64_t tally_rate(const struct tally *tally);

/* Whether so many frames can be had with no risk of a kill. */
bool frames_are_spare(size_t frames);
