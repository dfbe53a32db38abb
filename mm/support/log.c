#include "log.h"

#include "instance.h"

#define WINDOW_NS        (30 * SECOND_NS)
#define LINES_PER_WINDOW 10

void ebb_log_init(struct ebb *mm)
{
	mm->log->lock.rank = RANK_LEAF;
}

static size_t append_text(char line[LINE_SIZE], size_t length, const char *text)
{
	while (*text && length < LINE_SIZE - 1)
		line[length++] = *text++;
	return length;
}

static size_t append_number(char line[LINE_SIZE], size_t length, unsigned number)
{
	char digits[sizeof("4294967295")] = "";
	char *first = &digits[sizeof(digits) - 1];

	do
		*--first = (char)('0' + number % 10);
	while (number /= 10);
	return append_text(line, length, first);
}

void ebb_vformat(char line[LINE_SIZE], const char *format, va_list arguments)
{
	size_t length = 0;

	for (; *format && length < LINE_SIZE - 1; format++) {
		if (*format != '%')
			line[length++] = *format;
		else if (*++format == 's')
			length = append_text(line, length, va_arg(arguments, const char *));
		else
			length = append_number(line, length, va_arg(arguments, unsigned));
	}
	line[length] = '\0';
}

void ebb_format(char line[LINE_SIZE], const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ebb_vformat(line, format, arguments);
	va_end(arguments);
}

/* Whether a line may go out now and, if so, how many before it did not. */
static bool admit_line(struct ebb *mm, unsigned *suppressed)
{
	struct log *log = mm->log;
	uint64_t now = now_ns(mm);
	bool admitted;

	ebb_spin_lock(mm, &log->lock);
	if (now >= log->window_start_ns + WINDOW_NS) {
		log->window_start_ns = now;
		log->lines = 0;
	}
	admitted = log->lines < LINES_PER_WINDOW;
	*suppressed = log->suppressed;
	log->lines += admitted;
	log->suppressed = admitted ? 0 : log->suppressed + 1;
	ebb_spin_unlock(mm, &log->lock);
	return admitted;
}

void ebb_log(struct ebb *mm, const char *format, ...)
{
	char line[LINE_SIZE];
	unsigned suppressed;
	va_list arguments;

	if (!admit_line(mm, &suppressed))
		return;
	if (suppressed) {
		ebb_format(line, "%u more messages were left out", suppressed);
		mm->os->log(mm->context, line);
	}
	va_start(arguments, format);
	ebb_vformat(line, format, arguments);
	va_end(arguments);
	mm->os->log(mm->context, line);
}

void ebb_broken(struct ebb *mm, const char *file, unsigned line, const char *condition)
{
	char message[LINE_SIZE];

	ebb_format(message, "%s:%u: broken invariant: %s", file, line, condition);
	mm->os->panic(mm->context, message);
	__builtin_trap();
}
