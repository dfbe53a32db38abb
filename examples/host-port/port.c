/* The operating system and the disk, for a host with one thread. */
#include "port.h"

#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define SWAP_PAGES (8 * FRAMES)

static struct ebb *instance;
static struct ebb_space *space;

/* There is nobody else to do what is awaited, so do it. Returning early is always allowed. */
static bool wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	ebb_daemon_step(instance, 0);
	ebb_laundry_step(instance, 0);
	return true;
}

static void wake(void *context, const uint32_t *word)
{
}

static uint64_t now_ns(void *context)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * UINT64_C(1000000000) + now.tv_nsec;
}

static void kill_owner(void *context, void *owner, const char *reason)
{
	errx(1, "%s", reason);
}

static void log_line(void *context, const char *line)
{
	warnx("%s", line);
}

static void panic(void *context, const char *message)
{
	errx(1, "panic: %s", message);
}

static const struct ebb_os_ops os_ops = {
	.wait = wait,
	.wake = wake,
	.now_ns = now_ns,
	.kill = kill_owner,
	.log = log_line,
	.panic = panic,
};

/* A request may end before submit() returns. */
static void submit(void *device, struct ebb_io *io)
{
	int error = 0;

	for (unsigned i = 0; i < io->count; i++) {
		off_t offset = (off_t)((io->first_page + i) * EBB_PAGE_SIZE);
		void *data = io->frames[i].data;

		if ((io->write
		             ? pwrite(fileno(device), data, EBB_PAGE_SIZE, offset)
		             : pread(fileno(device), data, EBB_PAGE_SIZE, offset)) != EBB_PAGE_SIZE)
			error = -EBB_EIO;
	}
	ebb_io_done(io, error);
}

static const struct ebb_block_ops disk_ops = {.submit = submit};

static void start_swapping(void)
{
	char header[EBB_PAGE_SIZE];
	struct ebb_swap_device disk = {
		.ops = &disk_ops, .device = tmpfile(), .name = "file", .pages = SWAP_PAGES};

	if (!disk.device || ebb_swap_header_format(header, disk.pages) ||
	    ebb_swap_on(instance, &disk, header) < 0)
		errx(1, "cannot swap to a temporary file");
}

struct ebb *port_create(void)
{
	struct ebb_config config = {
		.os = &os_ops,
		.pmap = &pmap_ops,
		.ranges = {{.paddr = 0, .data = mmu_init(), .frames = FRAMES}},
		.range_count = 1,
	};
	void *memory;

	if (posix_memalign(&memory, 64, ebb_instance_bytes(FRAMES)))
		errx(1, "out of memory");
	instance = ebb_create(&config, memory);
	if (!instance)
		errx(1, "cannot create the memory manager: %s",
		     ebb_create_problem(&config, memory));
	start_swapping();
	return instance;
}

static void handle_fault(int signal_number, siginfo_t *info, void *registers)
{
	ebb_vaddr_t vaddr = (ebb_vaddr_t)info->si_addr;
	unsigned access = mmu_handle_fault(vaddr);

	/* A real fault: the access is tried again, and ends the process as usual. */
	if (access && ebb_fault(space, vaddr, access))
		signal(SIGSEGV, SIG_DFL);
}

struct ebb_space *port_create_space(struct ebb *mm)
{
	ebb_vaddr_t start = (ebb_vaddr_t)window;
	struct ebb_layout layout = {start, start, start + WINDOW_BYTES, 0};
	struct sigaction action = {.sa_sigaction = handle_fault, .sa_flags = SA_SIGINFO};

	space = ebb_space_create(mm, &layout, NULL, NULL);
	if (!space || sigaction(SIGSEGV, &action, NULL))
		errx(1, "cannot create the address space");
	return space;
}
