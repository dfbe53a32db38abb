/* swapon and swapoff: which devices may be swapped to, and what to tell the user if not. */
#include "fs/swap/swap.h"

#include <ebb/swap.h>

#include "fs/swap/adapter.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/mutex.h"
#include "lib/errno.h"
#include "lib/format.h"

#define HOW_TO_MAKE_SWAP                                                                           \
	"to make it a swap area, erasing what it holds, run mkswap on it under Linux"

/* More than a header and the bad pages that it can list. */
#define SLACK_PAGES 1024

/* Lets one call run at a time, and guards `header`. The page-out path never takes it. */
static struct mutex lock;

/* A signature ends the first page, so this reaches those of systems with 64 KiB pages too. */
static uint8_t header[64 * KIB] ALIGNED(PAGE_SIZE);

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

static bool holds_partitions(const struct block_device *device)
{
	const struct block_device *other;

	if (device->partition)
		return false;
	for (unsigned i = 0; (other = block_device_at(i)); i++)
		if (other->disk == device->disk && other->partition)
			return true;
	return false;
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

static void mention_unused_part(const struct block_device *device, unsigned area)
{
	uint64_t device_kib = device_pages(device) * (PAGE_SIZE / KIB);
	struct ebb_swap_info info;

	if (!ebb_swap_info(memory_manager, area, &info) &&
	    info.total + SLACK_PAGES < device_pages(device))
		log_message("swap: using only %lu of the %lu KiB of %s: its header says so, or the "
		            "rest is more than this machine can keep track of",
		            info.total * (PAGE_SIZE / KIB), device_kib, device->name);
}

static int add_area(struct block_device *device, int priority, struct swap_refusal *refusal)
{
	struct ebb_swap_device area = {
		.ops = &swap_block_ops,
		.device = device,
		.name = device->name,
		.pages = device_pages(device),
		.priority = priority,
	};
	int result = ebb_swap_on(memory_manager, &area, header);

	if (result == -ENOSPC)
		return refuse(refusal, result, "the limit is %d swap areas", EBB_MAX_AREAS);
	if (result == -ENOMEM)
		return refuse(refusal, result,
		              "there is not enough memory to keep track of so many slots");
	if (result < 0)
		return refuse(refusal, result, "%s", error_text(result));
	mention_unused_part(device, result);
	return 0;
}

static int turn_on(struct block_device *device, int priority, struct swap_refusal *refusal)
{
	if (device->read_only)
		return refuse(refusal, -EROFS, "the disk is read-only");

	/* Partitioning leaves an old signature in place, so one here would prove nothing. */
	if (holds_partitions(device))
		return refuse(refusal, -EINVAL,
		              "it holds partitions; name one that mkswap has prepared (lsblk lists "
		              "them)");

	const struct block_device *obstacle = block_claim(device, "swap");

	if (obstacle == device)
		return refuse(refusal, -EBUSY, "it is already in use as %s", device->holder);
	if (obstacle)
		return refuse(refusal, -EBUSY, "it overlaps %s, which is in use as %s",
		              obstacle->name, obstacle->holder);

	int error = check_header(device, refusal);

	if (!error)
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
	block_release(device);
	return 0;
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
