/* The operating system, the RAM and the disk. Console and disk are reached by semihosting. */
#include "port.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define FRAMES     1536
#define SWAP_PAGES (8 * FRAMES)

struct ebb *instance;
static int swap_file;

void die(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
	exit(1);
}

/* There is nobody else to do what is awaited, so do it. Returning early is always allowed. */
static bool work(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	ebb_daemon_step(instance, 0);
	ebb_laundry_step(instance, 0);
	return true;
}

static void wake_nobody(void *context, const uint32_t *word)
{
}

/* The generic timer: CNTVCT counts at the rate in CNTFRQ. */
static uint64_t now_ns(void *context)
{
	uint64_t ticks;
	uint32_t hertz;

	__asm__ volatile("mrrc p15, 1, %Q0, %R0, c14" : "=r"(ticks));
	__asm__("mrc p15, 0, %0, c14, c0, 0" : "=r"(hertz));
	return ticks / hertz * 1000000000 + ticks % hertz * 1000000000 / hertz;
}

static void kill_owner(void *context, void *owner, const char *reason)
{
	die("%s", reason);
}

static void log_line(void *context, const char *line)
{
	puts(line);
}

static void panic(void *context, const char *message)
{
	die("panic: %s", message);
}

static void submit(void *device, struct ebb_io *io)
{
	bool good = lseek(swap_file, (off_t)(io->first_page * EBB_PAGE_SIZE), SEEK_SET) >= 0;

	for (unsigned i = 0; good && i < io->count; i++) {
		void *data = io->frames[i].data;

		good = (io->write ? write(swap_file, data, EBB_PAGE_SIZE)
		                  : read(swap_file, data, EBB_PAGE_SIZE)) == EBB_PAGE_SIZE;
	}
	ebb_io_done(io, good ? 0 : -EBB_EIO);
}

static void start_swapping(void)
{
	static const struct ebb_block_ops ops = {.submit = submit};
	struct ebb_swap_device disk = {.ops = &ops, .name = "swap.img", .pages = SWAP_PAGES};
	char header[EBB_PAGE_SIZE];

	swap_file = open(disk.name, O_RDWR | O_CREAT | O_TRUNC, 0600);
	if (swap_file < 0 || ebb_swap_header_format(header, disk.pages) ||
	    ebb_swap_on(instance, &disk, header) < 0)
		die("cannot swap to %s", disk.name);
}

void port_init(void)
{
	static _Alignas(EBB_PAGE_SIZE) char ram[FRAMES][EBB_PAGE_SIZE];
	static const struct ebb_os_ops os_ops = {
		.wait = work,
		.wake = wake_nobody,
		.now_ns = now_ns,
		.kill = kill_owner,
		.log = log_line,
		.panic = panic,
	};
	struct ebb_config config = {
		.os = &os_ops,
		.pmap = &pmap_ops,
		.ranges = {{.paddr = (uintptr_t)ram, .data = ram, .frames = FRAMES}},
		.range_count = 1,
	};

	mmu_init();

	void *memory = ebb_carve_instance(&config);

	instance = ebb_create(&config, memory);
	if (!instance)
		die("cannot create the memory manager: %s", ebb_create_problem(&config, memory));
	start_swapping();
}
