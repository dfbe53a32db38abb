/* misbehave HOW: ends badly, or asks for what Ebb limits where Linux lets root have it. */
#include "semantics.h"

#define MADV_PROTECT 1000
#define MIB          (256 * PAGE)

static int lock_too_much(void)
{
	char *memory = map_pages(16 * MIB / PAGE, MAP_PRIVATE);

	CHECK_FAILS(mlock(map_pages(1024 * MIB / PAGE, MAP_PRIVATE), 1024 * MIB), ENOMEM);
	CHECK_FAILS(mlock(memory, 9 * MIB), ENOMEM);
	CHECK(mlock(memory, 6 * MIB) == 0);
	CHECK_FAILS(mlock(memory + 6 * MIB, 3 * MIB), ENOMEM);
	CHECK(munlock(memory, 6 * MIB) == 0 && mlock(memory + 6 * MIB, 3 * MIB) == 0);
	return 0;
}

static void use_all_memory(void)
{
	for (;;)
		fill(map_pages(16, MAP_PRIVATE), 16, 1);
}

/* Holds more than its child can get, so that only its protection makes the child the victim. */
static int outlast_a_hog(void)
{
	int ends[2];
	char byte;

	CHECK(madvise(NULL, 0, MADV_PROTECT) == 0 && pipe(ends) == 0);

	pid_t child = fork();

	if (child == 0 && read(ends[0], &byte, 1) == 1)
		use_all_memory();

	size_t pages = sysconf(_SC_PHYS_PAGES) * 6 / 10;
	char *memory = map_pages(pages, MAP_PRIVATE);

	fill(memory, pages, 2);
	CHECK(write(ends[1], "", 1) == 1 && outcome(child) == -SIGKILL);
	return !is_filled(memory, pages, 2);
}

int main(int argc, char **argv)
{
	const char *how = argv[argc - 1];

	if (strcmp(how, "lock") == 0)
		return lock_too_much();
	if (strcmp(how, "protect") == 0)
		return outlast_a_hog();
	if (strcmp(how, "hog") == 0)
		use_all_memory();
	if (strcmp(how, "unmapped") == 0)
		*(volatile char *)0x1234 = 1;
	if (strcmp(how, "text") == 0)
		*(volatile char *)main = 1;
	if (strcmp(how, "instruction") == 0)
		__asm__ volatile("udf #0");
	while (strcmp(how, "stack") == 0)
		*(volatile char *)alloca(16 * PAGE) = 1;
	return 2;
}
