/* Pages data of four times the machine's RAM, and then a function, through plain pointers. */
#include <stdio.h>

#include "port.h"

#define PAGES 8192
#define WORDS (PAGES * EBB_PAGE_SIZE / sizeof(uint32_t))

static struct ebb_space *space;

void handle_fault(ebb_vaddr_t vaddr, unsigned access)
{
	int error = ebb_fault(space, vaddr, access);

	if (error)
		die("error %d in a fault at %p", -error, (void *)vaddr);
}

static volatile uint32_t *map(size_t pages)
{
	struct ebb_mapping mapping = {.length = pages * EBB_PAGE_SIZE,
	                              .access = EBB_READ | EBB_WRITE};
	ebb_vaddr_t vaddr = 0;

	if (ebb_map(space, &vaddr, &mapping))
		die("cannot map %u pages", (unsigned)pages);
	return (uint32_t *)vaddr;
}

static void check_data(void)
{
	volatile uint32_t *words = map(PAGES);

	for (uint32_t i = 0; i < WORDS; i++)
		words[i] = i * 0x9e3779b1;
	for (uint32_t i = 0; i < WORDS; i++)
		words[i] += i;
	for (uint32_t i = 0; i < WORDS; i++)
		if (words[i] != i * 0x9e3779b2)
			die("word %u is wrong", (unsigned)i);
}

static void check_code(void)
{
	volatile uint32_t *code = map(1);
	ebb_vaddr_t page = (ebb_vaddr_t)code;

	code[0] = 0xe3a0002a; /* mov r0, #42 */
	code[1] = 0xe12fff1e; /* bx lr */
	if (ebb_protect(space, page, EBB_PAGE_SIZE, EBB_READ | EBB_EXEC) ||
	    ebb_advise(space, page, EBB_PAGE_SIZE, EBB_ADVISE_PAGEOUT) ||
	    ((int (*)(void))page)() != 42)
		die("a function did not come back from swap");
}

static void report(void *context, const char *problem)
{
	puts(problem);
}

int main(void)
{
	struct ebb_layout layout = {WINDOW_START, WINDOW_START, WINDOW_END, 0};
	static struct ebb_stats stats;

	port_init();
	space = ebb_space_create(instance, &layout, NULL, NULL);
	if (!space)
		die("cannot create the address space");
	check_data();
	check_code();
	ebb_stats(instance, &stats);
	printf("verified %d pages in %u frames: %u page-outs, %u page-ins\n", PAGES,
	       (unsigned)stats.pages_total, (unsigned)stats.page_outs, (unsigned)stats.page_ins);
	return ebb_check(instance, report, NULL) != 0;
}
