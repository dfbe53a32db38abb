/*
 * memload: a program that uses memory in a chosen pattern and checks everything that it reads.
 *
 * options.c reads the command line, loads.c chooses which page comes next, region.c knows what
 * each page must hold, and main.c joins them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PAGE_SIZE 4096

struct options {
	const struct load *load;
	uint32_t pages;
	uint64_t references; /* in one pass */
	uint32_t passes;
	uint32_t write_percent;
	uint32_t stride;  /* in pages */
	uint32_t packing; /* a compressor shrinks a page about this many times */
	uint32_t hold_seconds;
	uint32_t seed;
	bool downward;
	bool zeros;
	bool verify;
	bool trace;
	bool quiet;
};

/* Reads the command line. If that is wrong, says why and exits with status 2. */
struct options options_parse(int argc, char **argv);

struct reference {
	uint32_t page;
	bool write;
};

enum load_kind {
	LOAD_PATTERN, /* fill once, then make references */
	LOAD_VERIFY,  /* write every byte, then read every byte */
	LOAD_TOUCH,   /* take a zero-fill fault on every page */
};

struct load {
	const char *name;
	const char *summary;
	enum load_kind kind;

	/* A pattern's defaults. The references are for STANDARD_PAGES, and scale with the size. */
	uint32_t references;
	uint32_t write_percent;
	uint32_t stride;
	struct reference (*next)(const struct options *options, uint64_t step);
};

#define STANDARD_PAGES 32768

/* Ends with an entry that has no name. */
extern const struct load loads[];

/* The reference that a pattern makes at this step. Steps must be asked for in order. */
struct reference load_reference(const struct options *options, uint64_t step);

/* Scrambles a number, one to one: the source of both page contents and random choices. */
static inline uint64_t scramble(uint64_t value)
{
	value *= 0x9e3779b97f4a7c15;
	value ^= value >> 32;
	return value * 0xd6e8feb86659fd93;
}

/*
 * The memory under test. A wrong byte is reported and ends the program with status 1, as does a
 * failure to map. With --trace nothing is mapped, and each access prints a line instead.
 */
void region_map(const struct options *options);
void region_unmap(void);
const void *region_address(void);

/* Writes every byte of a page. Each round has different contents. */
void region_fill(uint32_t page, uint32_t round);

/* Checks every byte of a filled page. */
void region_verify(uint32_t page);

/* Checks two words of a filled page and, for a write, changes one. */
void region_reference(struct reference reference);

/* Writes one word of a fresh page, and checks that another is zero. */
void region_touch(uint32_t page);
