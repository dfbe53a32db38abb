#include "posix/procfs/report.h"

#include "kernel/memory.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

#define LONGEST_WRITE 63 /* bytes; every value is shorter */

void report_add(struct report *report, const char *bytes, size_t size)
{
	while (size > 0 && !report->lacks_memory) {
		size_t page = report->length / PAGE_SIZE, offset = report->length % PAGE_SIZE;
		size_t part = MIN(size, PAGE_SIZE - offset);

		if (page < REPORT_PAGES && !report->pages[page])
			report->pages[page] = kernel_page_alloc();
		report->lacks_memory = page == REPORT_PAGES || !report->pages[page];
		if (report->lacks_memory)
			return;
		memcpy(report->pages[page] + offset, bytes, part);
		report->length += part;
		bytes += part;
		size -= part;
	}
}

static void take_piece(void *report, const char *text, size_t length)
{
	report_add(report, text, length);
}

void report_print(struct report *report, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	format_to_sink(take_piece, report, format, arguments);
	va_end(arguments);
}

void report_name(struct report *report, const char *name, const char *newline)
{
	for (const char *end; (end = strchr(name, '\n')); name = end + 1)
		report_print(report, "%.*s%s", (int)(end - name), name, newline);
	report_print(report, "%s", name);
}

void report_kib(struct report *report, const char *label, int column, uint64_t kib)
{
	/* smaps has fifteen such lines to a region, and report_print() takes ten times as long. */
	char text[] = "                                         kB\n";
	char *end = text + sizeof(text) - 1, *units = end - strlen(" kB\n"), *start = units;
	size_t length = strlen(label);

	do
		*--start = (char)('0' + kib % 10);
	while (kib /= 10);
	start = MIN(start - 1, units - MIN(MAX(column - (int)length, 0), units - text));
	report_add(report, label, length);
	report_add(report, start, end - start);
}

char *report_trim(char *text)
{
	for (size_t length = strlen(text); length > 0 && is_space(text[length - 1]);)
		text[--length] = '\0';
	while (is_space(*text))
		text++;
	return text;
}

int report_parse(char *text, int min, int max, int *number)
{
	const char *word = report_trim(text);
	bool is_negative = word[0] == '-';
	uint64_t size;

	if (text_to_number(word + (is_negative || word[0] == '+'), &size) || size > INT32_MAX)
		return -EINVAL;
	*number = is_negative ? -(int)size : (int)size;
	return *number >= min && *number <= max ? 0 : -EINVAL;
}

int show_text(struct report *report)
{
	report_print(report, "%s\n", report->entry.text);
	return 0;
}

int procfs_open(struct vnode *vnode, unsigned flags, struct report **report)
{
	struct address address = tree_address(vnode);
	struct entry entry = tree_entry(address);
	unsigned mode = flags & O_ACCMODE;

	if ((mode != O_WRONLY && !entry.show && !entry.read) || (mode != O_RDONLY && !entry.store))
		return -EACCES;
	*report = kmalloc(sizeof(**report));
	if (!*report)
		return -ENOMEM;
	**report = (struct report){
		.address = address,
		.entry = entry,
		.subject_start_ns = subject_start_ns(address.pid),
		.has_more = true,
	};
	return 0;
}

void procfs_close(struct report *report)
{
	for (unsigned page = 0; page < REPORT_PAGES && report->pages[page]; page++)
		kernel_page_free(report->pages[page]);
	kfree(report);
}

static void rewind_report(struct report *report)
{
	report->cursor = report->offset = report->length = 0;
	report->has_more = true;
}

/* After an error the same part can be tried again. */
static int make_next_part(struct report *report)
{
	uint64_t cursor = report->cursor;

	report->offset += report->length;
	report->length = 0;
	report->has_more = report->lacks_memory = false;

	int error = thread_is_cancelled() ? -EINTR : report->entry.show(report);

	if (!error && !report->lacks_memory)
		return 0;
	report->cursor = cursor;
	report->length = 0;
	report->has_more = true;
	return error ?: -ENOMEM;
}

static long read_with(struct report *report, uint64_t offset, size_t size, ebb_copy_fn *copy,
                      void *context)
{
	size_t done = 0;
	int error = 0;

	if (report->entry.read)
		return report->entry.read(report, offset, size, copy, context);
	mutex_lock(&report->lock);
	if (offset == 0 || offset < report->offset)
		rewind_report(report);
	while (!error && done < size) {
		uint64_t at = offset + done - report->offset;

		if (at < report->length) {
			size_t part = MIN(report->length - at, PAGE_SIZE - at % PAGE_SIZE);

			part = MIN(part, size - done);
			error = copy(context, done, report->pages[at / PAGE_SIZE] + at % PAGE_SIZE,
			             part);
			done += error ? 0 : part;
		} else if (report->has_more) {
			error = make_next_part(report);
		} else {
			break;
		}
	}
	mutex_unlock(&report->lock);
	return done > 0 ? (long)done : error;
}

static int copy_to_buffer(void *buffer, size_t done, void *text, size_t size)
{
	memcpy((char *)buffer + done, text, size);
	return 0;
}

long procfs_read(struct report *report, uint64_t offset, void *buffer, size_t size)
{
	return read_with(report, offset, size, copy_to_buffer, buffer);
}

static long read_report(struct file *file, struct transfer *transfer, uint64_t *position)
{
	long moved =
		read_with(file->report, *position, transfer->size, transfer_to_program, transfer);

	if (moved > 0)
		*position += moved;
	return moved;
}

/* Each write is a whole value, wherever the position is. */
static long write_report(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	char text[LONGEST_WRITE + 1] = "";
	int error = transfer_from_program(transfer, 0, text, MIN(transfer->size, LONGEST_WRITE))
	                    ?: file->report->entry.store(file->report, text);

	return error ?: (long)transfer->size;
}

static void close_report(struct file *file)
{
	procfs_close(file->report);
}

const struct file_operations procfs_operations = {
	.read = read_report, .write = write_report, .close = close_report};
