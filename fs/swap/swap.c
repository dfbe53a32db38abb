/* swapon, swapoff and mkswap: which devices may be swapped to, and what to tell the user if not. */
#include "fs/swap/swap.h"

#include <ebb/swap.h>
#include <ebb/tunable.h>

#include "fs/swap/adapter.h"
#include "fs/swap/speed.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/mutex.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/panic.h"
#include "lib/string.h"

#define HOW_TO_MAKE_SWAP "to make it a swap area, erasing what it holds, run mkswap on it"
#define HOW_TO_FORCE     "mkswap -f erases what it holds"
#define NO_ENTROPY       "this machine has no source of entropy for a key"

/* File systems and volume managers all leave something in their first megabyte. */
#define SEARCHED_PAGES (MIB / PAGE_SIZE)

/* More than a header and the bad pages that it can list. */
#define SLACK_PAGES 1024

/* Lets one call run at a time, and guards `header`. The page-out path never takes it. */
static struct mutex lock;

/* A signature ends the first page, so this reaches those of systems with 64 KiB pages too. */
static uint8_t header[64 * KIB] ALIGNED(PAGE_SIZE);

/* The fields of a version 1 header. */
static struct __attribute__((may_alias)) {
	uint8_t boot_code[1024];
	uint32_t version, last_page, bad_count;
	uint8_t names_and_padding[500];
	uint32_t bad_pages[637];
} *const header_fields = (void *)header;

/* What a device's header amounts to. */
struct verdict {
	const char *problem; /* NULL if it is usable */
	bool is_signed;
};

/* Writes the reason and returns `error`. */
PRINTF_LIKE(3, 4)
static int refuse(struct swap_refusal *refusal, int error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	(void)vsnprintf(refusal->text, sizeof(refusal->text), format, arguments);
	va_end(arguments);
	return error;
}

static uint64_t device_pages(const struct block_device *device)
{
	return device->sectors / SECTORS_PER_PAGE;
}

static int judge_pages(struct block_device *device, size_t pages, struct verdict *verdict)
{
	int error = block_read(device, 0, header, pages * SECTORS_PER_PAGE);

	if (!error)
		verdict->problem = ebb_swap_header_problem(
			header, pages * PAGE_SIZE, device_pages(device), &verdict->is_signed);
	return error;
}

/* Reads a device's header, and no more of it than the verdict needs. */
static int judge_header(struct block_device *device, struct verdict *verdict)
{
	*verdict = (struct verdict){.problem = "it is smaller than a page"};
	if (!device_pages(device))
		return 0;

	int error = judge_pages(device, 1, verdict);

	if (error || verdict->is_signed)
		return error;
	return judge_pages(device, MIN(sizeof(header) / PAGE_SIZE, device_pages(device)), verdict);
}

bool swap_is_signed(const char *name)
{
	struct block_device *device = block_find(name);
	struct verdict verdict;

	mutex_lock(&lock);
	bool is_signed = device && !judge_header(device, &verdict) && verdict.is_signed;
	mutex_unlock(&lock);
	return is_signed;
}

/* The number of the area on a device, or -ENOENT. */
static int find_area(const struct block_device *device)
{
	struct ebb_swap_info info;

	for (int area = 0; area < EBB_MAX_AREAS; area++)
		if (!ebb_swap_info(memory_manager, area, &info) && info.device == device)
			return area;
	return -ENOENT;
}

static int check_header(struct block_device *device, struct swap_refusal *refusal)
{
	struct verdict verdict;
	int error = judge_header(device, &verdict);

	if (error)
		return refuse(refusal, error, "its header cannot be read: %s", error_text(error));
	if (verdict.problem)
		return refuse(refusal, -EINVAL, "%s; " HOW_TO_MAKE_SWAP, verdict.problem);
	return 0;
}

/* Refuses a device that lies wholly beyond the real end of a counterfeit card. */
static int check_size(const struct block_device *device, uint64_t *real_pages,
                      struct swap_refusal *refusal)
{
	*real_pages = block_real_sectors(device) / SECTORS_PER_PAGE;
	if (*real_pages < MIN(2U, device_pages(device)))
		return refuse(refusal, -ENOSPC,
		              "it lies beyond the real end of a counterfeit disk, and writing to "
		              "it would destroy other data");
	return 0;
}

/* Turns a field of `header` into our byte order, or back. Its version, 1, shows the order. */
static uint32_t reorder(uint32_t field)
{
	return header_fields->version == 1 ? field : __builtin_bswap32(field);
}

/* Lends the block layer what pages it wants, and lists those as bad in our copy of the header. */
static void lend_pages(const struct block_device *device, uint64_t real_pages)
{
	uint64_t pages = MIN(real_pages, reorder(header_fields->last_page) + 1UL), first;
	uint32_t bad = reorder(header_fields->bad_count);
	uint32_t lent = block_lend(device, pages * SECTORS_PER_PAGE, &first) / SECTORS_PER_PAGE;

	if (bad + lent > ARRAY_SIZE(header_fields->bad_pages)) {
		block_end_loan(device);
		return;
	}
	for (uint32_t i = 0; i < lent; i++)
		header_fields->bad_pages[bad + i] = reorder(first / SECTORS_PER_PAGE + i);
	header_fields->bad_count = reorder(bad + lent);
}

static void mention_shortcomings(const struct ebb_swap_device *area, uint32_t slots)
{
	if (slots + SLACK_PAGES < area->real_pages)
		log_message("swap: using only %lu of the %lu KiB of %s: its header says so, or the "
		            "rest is more than this machine can keep track of",
		            slots * (PAGE_SIZE / KIB), area->real_pages * (PAGE_SIZE / KIB),
		            area->name);
}

static int explain_failure(int error, struct swap_refusal *refusal)
{
	switch (error) {
	case -ENOSPC:
		return refuse(refusal, error, "the limit is %d swap areas", EBB_MAX_AREAS);
	case -ENOMEM:
		return refuse(refusal, error,
		              "there is not enough memory to keep track of so many slots");
	case -EPERM:
		return refuse(refusal, error, NO_ENTROPY "; vm.encrypt=0 allows plain text");
	default:
		return refuse(refusal, error, "%s", error_text(error));
	}
}

static int add_area(struct block_device *device, int priority, struct swap_refusal *refusal)
{
	struct ebb_swap_device area = adapter_describe(device);
	struct ebb_swap_info info;
	int result = check_size(device, &area.real_pages, refusal) ?: check_header(device, refusal);

	if (result)
		return result;
	area.priority = priority;
	if (!area.is_card)
		area.read_ns = swap_time_reads(device, header + PAGE_SIZE);
	lend_pages(device, area.real_pages);
	result = ebb_swap_on(memory_manager, &area, header);
	if (result < 0) {
		block_end_loan(device);
		return explain_failure(result, refusal);
	}
	ASSERT(!ebb_swap_info(memory_manager, result, &info));
	mention_shortcomings(&area, info.total);
	return 0;
}

static int claim(struct block_device *device, struct swap_refusal *refusal)
{
	if (device->read_only)
		return refuse(refusal, -EROFS, "the disk is read-only");

	const struct block_device *obstacle = block_claim(device, "swap");

	if (obstacle == device)
		return refuse(refusal, -EBUSY, "it is already in use as %s", device->holder);
	if (obstacle)
		return refuse(refusal, -EBUSY, "it overlaps %s, which is in use as %s",
		              obstacle->name, obstacle->holder);
	return 0;
}

static int turn_on(struct block_device *device, int priority, struct swap_refusal *refusal)
{
	/* Partitioning leaves an old signature in place, so one here would prove nothing. */
	if (block_has_partitions(device))
		return refuse(refusal, -EINVAL,
		              "it holds partitions; name one that mkswap has prepared (lsblk lists "
		              "them)");

	int error = claim(device, refusal);

	if (error)
		return error;
	error = add_area(device, priority, refusal);
	if (error)
		block_release(device);
	return error;
}

static const char *why_still_on(int error)
{
	switch (error) {
	case -ENOMEM:
		return "its pages do not fit in memory and the other areas";
	case -EINTR:
		return "interrupted";
	case -EBADMSG:
		return "one of its pages fails its checksum";
	case -EIO:
		return "one of its pages cannot be read";
	default:
		return error_text(error);
	}
}

static int turn_off(struct block_device *device, struct swap_refusal *refusal)
{
	int area = find_area(device);

	if (area < 0)
		return refuse(refusal, -EINVAL, "it is not in use as swap");

	int error = ebb_swap_off(memory_manager, area);

	if (error)
		return refuse(refusal, error, "%s; the area stays in use", why_still_on(error));
	block_end_loan(device);
	block_release(device);
	return 0;
}

/* Whether the pages in `header` are as on a new or an erased card: all zeros, or all ones. */
static bool is_blank(size_t pages)
{
	return (header[0] == 0 || header[0] == UINT8_MAX) &&
	       !memcmp(header, header + 1, pages * PAGE_SIZE - 1);
}

static int check_vacant(struct block_device *device, struct swap_refusal *refusal)
{
	uint64_t end = MIN(device_pages(device), SEARCHED_PAGES);
	struct verdict verdict;
	int error = judge_header(device, &verdict);

	if (block_has_partitions(device))
		return refuse(refusal, -EEXIST, "it holds partitions; " HOW_TO_FORCE);
	if (verdict.is_signed)
		return refuse(refusal, -EEXIST, "it has a swap signature already; " HOW_TO_FORCE);
	for (uint64_t page = 0, pages; page < end && !error; page += pages) {
		pages = MIN(end - page, sizeof(header) / PAGE_SIZE);
		error = block_read(device, page * SECTORS_PER_PAGE, header,
		                   pages * SECTORS_PER_PAGE);
		if (!error && !is_blank(pages))
			return refuse(refusal, -EEXIST,
			              "it holds data, perhaps a file system; " HOW_TO_FORCE);
	}
	return error ? refuse(refusal, error, "it cannot be read: %s", error_text(error)) : 0;
}

static int write_header(struct block_device *device, uint64_t pages, struct swap_refusal *refusal)
{
	if (ebb_swap_header_format(header, pages))
		return refuse(refusal, -EINVAL, "it is smaller than two pages");

	int error = block_write(device, 0, header, SECTORS_PER_PAGE);

	if (!error)
		error = block_flush(device);
	if (error)
		return refuse(refusal, error, "it cannot be written: %s", error_text(error));
	if (block_has_partitions(device))
		log_message(
			"swap: %s can be used after a reboot, when its partitions are forgotten",
			device->name);
	return 0;
}

static int make_area(struct block_device *device, bool force, struct swap_refusal *refusal)
{
	int error = claim(device, refusal);

	if (error)
		return error;

	uint64_t real_pages;

	error = check_size(device, &real_pages, refusal);
	if (!error && !force)
		error = check_vacant(device, refusal);
	if (!error)
		error = write_header(device, real_pages, refusal);
	block_release(device);
	return error;
}

/* Finds the device and takes the lock, or refuses. */
static int begin(const char *name, struct block_device **device, struct swap_refusal *refusal)
{
	*device = block_find(name);
	if (!*device)
		return refuse(refusal, -ENODEV, "no such device (lsblk lists them)");
	if (mutex_lock_interruptible(&lock))
		return refuse(refusal, -EINTR, "interrupted");
	return 0;
}

int swap_on(const char *name, int priority, struct swap_refusal *refusal)
{
	struct block_device *device;
	int error = begin(name, &device, refusal);

	if (error)
		return error;
	error = turn_on(device, priority, refusal);
	mutex_unlock(&lock);
	return error;
}

int swap_off(const char *name, struct swap_refusal *refusal)
{
	struct block_device *device;
	int error = begin(name, &device, refusal);

	if (error)
		return error;
	error = turn_off(device, refusal);
	mutex_unlock(&lock);
	return error;
}

int swap_format(const char *name, bool force, struct swap_refusal *refusal)
{
	struct block_device *device;
	int error = begin(name, &device, refusal);

	if (error)
		return error;
	error = make_area(device, force, refusal);
	mutex_unlock(&lock);
	return error;
}
