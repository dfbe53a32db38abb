/* /proc/PID/clear_refs and pagemap. Needs swap. */
#include "proc_files.h"

#define PRESENT   (1ULL << 63)
#define SWAPPED   (1ULL << 62)
#define FILE_PAGE (1ULL << 61)
#define EXCLUSIVE (1ULL << 56)
#define FLAGS     (~0ULL << 55)

static uint64_t entry_at(const char *address)
{
	int file = open("/proc/self/pagemap", O_RDONLY);
	uint64_t entry;

	CHECK(pread(file, &entry, 8, (uintptr_t)address / PAGE * 8) == 8);
	close(file);
	return entry;
}

static uint64_t flags_at(const char *address)
{
	return entry_at(address) & FLAGS;
}

/* Between guards, so that it is a region of its own. */
static char *map_apart(size_t pages, int sharing)
{
	char *memory = map_pages(pages + 2, sharing) + PAGE;

	CHECK(mprotect(memory - PAGE, PAGE, PROT_NONE) == 0);
	CHECK(mprotect(memory + pages * PAGE, PAGE, PROT_NONE) == 0);
	return memory;
}

static size_t referenced_pages(const char *region)
{
	char heading[32];

	snprintf(heading, sizeof(heading), "\n%lx-", (uintptr_t)region);

	const char *text = strstr(text_of("/proc/self/smaps"), heading);

	CHECK(text);
	return figure(text, "Referenced:") * 1024 / PAGE;
}

static void clear_refs(const char *text)
{
	CHECK(put("/proc/self/clear_refs", text) == 0);
}

static void referenced_counts_the_uses_since_clear_refs(void)
{
	char *memory = map_apart(100, MAP_PRIVATE);

	fill(memory, 100, 1);
	CHECK(referenced_pages(memory) == 100);
	clear_refs("1\n");
	CHECK(referenced_pages(memory) == 0);

	/* Linux leaves old entries in the TLB, which would hide a use. */
	CHECK(mprotect(memory, 100 * PAGE, PROT_READ) == 0);
	CHECK(is_filled(memory, 30, 1));
	CHECK(referenced_pages(memory) == 30);
}

static void clear_refs_tells_anonymous_regions_from_the_others(void)
{
	char *own = map_apart(10, MAP_PRIVATE), *shared = map_apart(20, MAP_SHARED);

	fill(own, 10, 1);
	fill(shared, 20, 1);
	clear_refs("4");
	clear_refs("2");
	CHECK(referenced_pages(own) == 0 && referenced_pages(shared) == 20);

	char *later = map_apart(5, MAP_PRIVATE);

	fill(later, 5, 1);
	clear_refs("3");
	CHECK(referenced_pages(later) == 5 && referenced_pages(shared) == 0);
}

static void clear_refs_resets_the_resident_peak(void)
{
	char *memory = map_pages(1024, MAP_PRIVATE);

	memset(memory, 1, 1024 * PAGE);
	CHECK(munmap(memory, 1024 * PAGE) == 0);

	long peak = figure(text_of("/proc/self/status"), "VmHWM:");

	clear_refs("5");
	CHECK(figure(text_of("/proc/self/status"), "VmHWM:") < peak - 3000);
}

static void pagemap_tells_each_kind_of_page(void)
{
	char *own = map_apart(4, MAP_PRIVATE), *shared = map_apart(2, MAP_SHARED);

	fill(own, 2, 1);
	fill(shared, 1, 1);
	CHECK(*(volatile char *)(own + 2 * PAGE) == 0);
	CHECK(flags_at(own) == (PRESENT | EXCLUSIVE));
	CHECK(entry_at(own) != entry_at(own + PAGE));
	CHECK(flags_at(own + 2 * PAGE) == PRESENT);
	CHECK(entry_at(own + 3 * PAGE) == 0 && entry_at(NULL) == 0);
	CHECK(flags_at(shared) == (PRESENT | FILE_PAGE | EXCLUSIVE));
	CHECK(entry_at(shared + PAGE) == 0);
	CHECK((flags_at((char *)flags_at) & ~EXCLUSIVE) == (PRESENT | FILE_PAGE));
}

static void pagemap_follows_a_page_to_swap_and_back(void)
{
	char *memory = map_apart(2, MAP_PRIVATE);

	fill(memory, 2, 1);
	page_out(memory, 2);
	CHECK(flags_at(memory) == SWAPPED && flags_at(memory + PAGE) == SWAPPED);
	CHECK(entry_at(memory) != entry_at(memory + PAGE));
	fill(memory, 1, 2);
	CHECK(flags_at(memory) == (PRESENT | EXCLUSIVE));
}

static void pagemap_shows_a_frame_shared_until_it_is_written(void)
{
	char *memory = map_apart(1, MAP_PRIVATE);

	fill(memory, 1, 1);

	uint64_t before = entry_at(memory);
	pid_t child = fork();

	if (child == 0) {
		CHECK(entry_at(memory) == (before & ~EXCLUSIVE));
		fill(memory, 1, 2);
		CHECK(flags_at(memory) == (PRESENT | EXCLUSIVE) && entry_at(memory) != before);
		_exit(0);
	}
	CHECK(outcome(child) == 0);
}

static void one_read_of_pagemap_spans_regions_and_gaps(void)
{
	static uint64_t entries[1000];
	char *memory = map_pages(1000, MAP_PRIVATE);
	int file = open("/proc/self/pagemap", O_RDONLY);

	CHECK(munmap(memory + 300 * PAGE, 100 * PAGE) == 0);
	CHECK(madvise(memory + 400 * PAGE, 600 * PAGE, MADV_NOHUGEPAGE) == 0);
	for (size_t page = 0; page < 1000; page += 111)
		if (page != 333)
			memory[page * PAGE] = 1;
	CHECK(lseek(file, (uintptr_t)memory / PAGE * 8, SEEK_SET) > 0);
	CHECK(read(file, entries, sizeof(entries)) == sizeof(entries));
	for (size_t page = 0; page < 1000; page++)
		CHECK((entries[page] != 0) == (page % 111 == 0 && page != 333));
}

static void both_files_refuse_what_makes_no_sense(void)
{
	int file = open("/proc/self/pagemap", O_RDONLY);
	uint64_t entries[2];

	CHECK_FAILS(pread(file, entries, 7, 0), EINVAL);
	CHECK_FAILS(pread(file, entries, 8, 4), EINVAL);
	CHECK_FAILS(pread(file, map_apart(1, MAP_PRIVATE) - PAGE, 8, 0), EFAULT);
	CHECK(pread(file, entries, 8, 1LL << 60) == 0);
	CHECK_FAILS(put("/proc/self/clear_refs", "0"), EINVAL);
	CHECK_FAILS(put("/proc/self/clear_refs", "6"), EINVAL);
	CHECK_FAILS(put("/proc/self/clear_refs", "all"), EINVAL);
}

static void both_files_outlive_their_process(void)
{
	pid_t child = start_child(pause_for_ever);
	int map = open(file_of(child, "pagemap"), O_RDONLY);
	int refs = open(file_of(child, "clear_refs"), O_WRONLY);
	uint64_t entry;

	CHECK(pread(map, &entry, 8, 0) == 8 && write(refs, "1", 1) == 1);
	CHECK(kill(child, SIGKILL) == 0 && outcome(child) == -SIGKILL);
	CHECK(pread(map, &entry, 8, 0) == 0);
	CHECK_FAILS(write(refs, "1", 1), ESRCH);
}

int main(void)
{
	RUN(referenced_counts_the_uses_since_clear_refs);
	RUN(clear_refs_tells_anonymous_regions_from_the_others);
	RUN(clear_refs_resets_the_resident_peak);
	RUN(pagemap_tells_each_kind_of_page);
	RUN(pagemap_follows_a_page_to_swap_and_back);
	RUN(pagemap_shows_a_frame_shared_until_it_is_written);
	RUN(one_read_of_pagemap_spans_regions_and_gaps);
	RUN(both_files_refuse_what_makes_no_sense);
	RUN(both_files_outlive_their_process);
	return failures > 0;
}
