/* The steps that the measurements are made of. Each page is touched in its first byte only. */
#pragma once

#include <sys/mman.h>

#include "user/bench/support/support.h"

#define READ_WRITE (PROT_READ | PROT_WRITE)

void write_pages(char *memory, size_t pages, char value);
void check_pages(const char *memory, size_t pages, char value);
void protect_pages(char *memory, size_t pages, int protection);
void unmap_pages(char *memory, size_t pages);

/* Maps one page, writes it and unmaps it. */
void use_one_page(void);

/* Forks a child that exits at once, and waits for it. */
void fork_and_wait(void);

/* Forks children that sleep until they are dismissed, by what this returns. */
int start_relatives(size_t count);
void dismiss_relatives(int handle, size_t count);
