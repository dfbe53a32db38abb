/* Each disk, by reading alone: whether what it delivers reaches the processor, and how fast. */
#include "drivers/block/block.h"
#include "drivers/sdhci/sd_disk.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/clock.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/output.h"
#include "shell/selftest/checks.h"

#define BUFFER_PAGES     BLOCK_MAX_SEGMENTS
#define SECTORS_PER_PAGE (PAGE_SIZE / BLOCK_SECTOR_SIZE)

/* Somebody may write a sector between two reads of it, but hardly each time. */
#define COMPARE_TRIES 3

#define SCATTERED_READS 100
/* A prime, so that steps of this many pages go all over a disk of any size. */
#define SCATTER_STEP 2654435761u

struct buffer {
	struct block_segment segments[BUFFER_PAGES];
};

static void *page_of(const struct buffer *buffer, unsigned number)
{
	return phys_to_virt(buffer->segments[number].physical);
}

static int read_pages(struct block_device *disk, uint64_t first,
                      const struct block_segment *segments, unsigned count)
{
	struct block_request request = {
		.operation = BLOCK_READ,
		.sector = first * SECTORS_PER_PAGE,
		.segments = segments,
		.segment_count = count,
	};

	return block_transfer(disk, &request);
}

/*
 * Reads one page into two frames, whose lines are in the cache, dirty, and unlike each other. If
 * the cache hides the device's writes, or overwrites them later, the two still differ.
 */
static int compare_reads(struct block_device *disk, const struct buffer *buffer)
{
	for (unsigned i = 0; i < 2; i++) {
		memset(page_of(buffer, i), i ? 0xaa : 0x55, PAGE_SIZE);

		int error = read_pages(disk, 0, &buffer->segments[i], 1);

		if (error)
			return error;
	}
	return memcmp(page_of(buffer, 0), page_of(buffer, 1), PAGE_SIZE) != 0 ? -EAGAIN : 0;
}

static void check_dma(struct report *report, struct block_device *disk, const struct buffer *buffer)
{
	struct short_text name;
	char how[80];
	int error = -EAGAIN;

	for (unsigned try = 0; error == -EAGAIN && try < COMPARE_TRIES; try++)
		error = compare_reads(disk, buffer);
	snprintf(name.text, sizeof(name.text), "%s dma", disk->name);
	if (!sd_disk_describe(disk, how, sizeof(how)))
		snprintf(how, sizeof(how), "%s", disk->driver_name);
	report_row(report, error ? VERDICT_FAILED : VERDICT_OK, name.text, "%s, %s%s%s",
	           bytes_text(disk->sectors * BLOCK_SECTOR_SIZE).text, how, error ? ": " : "",
	           error == -EAGAIN ? "two reads of a page differ"
	           : error          ? error_text(error)
	                            : "");
}

static void name_card(struct report *report, const struct block_device *disk)
{
	struct short_text name;
	char identity[128];

	snprintf(name.text, sizeof(name.text), "%s card", disk->name);
	if (sd_disk_identify(disk, identity, sizeof(identity)))
		report_row(report, VERDICT_OK, name.text, "%s", identity);
}

/* Has a row only if the disk is found out. */
static void check_size(struct report *report, const struct block_device *disk)
{
	uint64_t real = block_real_sectors(disk);
	struct short_text name;

	snprintf(name.text, sizeof(name.text), "%s size", disk->name);
	if (real < disk->sectors)
		report_row(report, VERDICT_FAILED, name.text,
		           "counterfeit: its addresses wrap at %s",
		           bytes_text(real * BLOCK_SECTOR_SIZE).text);
}

/* Reads `count` pages at a time, `step` pages apart, at most `most` times. */
static int time_reads(struct block_device *disk, const struct buffer *buffer, unsigned count,
                      uint64_t step, unsigned most, struct tally *tally)
{
	uint64_t places = disk->sectors / SECTORS_PER_PAGE - count + 1;
	int error = 0;

	for (unsigned i = 0; !error && i < most && !tally_is_complete(tally); i++) {
		uint64_t start_ns = clock_now_ns();

		error = read_pages(disk, i * step % places, buffer->segments, count);
		tally_add(tally, count * PAGE_SIZE, start_ns);
	}
	return error;
}

static void check_speed(struct report *report, struct block_device *disk,
                        const struct buffer *buffer)
{
	struct tally in_order = {0}, scattered = {0};
	struct short_text name;
	int error =
		time_reads(disk, buffer, BUFFER_PAGES, BUFFER_PAGES, UINT32_MAX, &in_order)
			?: time_reads(disk, buffer, 1, SCATTER_STEP, SCATTERED_READS, &scattered);

	snprintf(name.text, sizeof(name.text), "%s speed", disk->name);
	if (error)
		report_row(report, VERDICT_FAILED, name.text, "%s", error_text(error));
	else
		report_row(report, VERDICT_OK, name.text,
		           "reads %s/s in order, and %lu scattered pages a second",
		           bytes_text(tally_rate(&in_order)).text,
		           tally_rate(&scattered) / PAGE_SIZE);
}

static void check_each_disk(struct report *report, const struct buffer *buffer)
{
	struct block_device *disk;
	bool has_disk = false;

	for (unsigned i = 0; (disk = block_device_at(i)); i++) {
		unsigned failures = report->rows[VERDICT_FAILED];

		if (disk->partition || disk->sectors < BUFFER_PAGES * SECTORS_PER_PAGE)
			continue;
		has_disk = true;
		name_card(report, disk);
		check_dma(report, disk, buffer);
		check_size(report, disk);
		if (report->rows[VERDICT_FAILED] == failures)
			check_speed(report, disk, buffer);
	}
	if (!has_disk)
		report_row(report, VERDICT_SKIPPED, "disks", "none was found; see dmesg");
}

void check_disks(struct report *report)
{
	struct buffer buffer;
	unsigned count = 0;
	void *page;

	if (frames_are_spare(BUFFER_PAGES))
		while (count < BUFFER_PAGES && (page = kernel_page_alloc()))
			buffer.segments[count++] =
				(struct block_segment){virt_to_phys(page), PAGE_SIZE};
	if (count == BUFFER_PAGES)
		check_each_disk(report, &buffer);
	else
		report_row(report, VERDICT_SKIPPED, "disks", "memory is too short");
	while (count)
		kernel_page_free(page_of(&buffer, --count));
}
