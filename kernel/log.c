/* The message ring. Positions count every byte ever written, so a reader can tell what it missed.
 */
#include "kernel/log.h"

#include "hal/aarch64/spinlock.h"
#include "kernel/console.h"
#include "lib/format.h"
#include "lib/string.h"

#define RING_SIZE       (32 * KIB)
#define LIMIT_LINES     5
#define LIMIT_PERIOD_NS (10 * NS_PER_SECOND)

static char ring[RING_SIZE];
static uint64_t oldest, newest; /* `oldest` is always the start of a line */
static struct spinlock lock;

static void append(const char *text)
{
	for (; *text; text++) {
		if (newest - oldest == RING_SIZE)
			while (ring[oldest++ % RING_SIZE] != '\n')
				continue;
		ring[newest++ % RING_SIZE] = *text;
	}
}

static void keep(const char *line)
{
	uint64_t now_ns = clock_now_ns();
	char stamp[32];

	snprintf(stamp, sizeof(stamp), "[%5lu.%06lu] ", now_ns / NS_PER_SECOND,
	         now_ns % NS_PER_SECOND / NS_PER_US);
	spin_lock(&lock);
	append(stamp);
	append(line);
	append("\n");
	spin_unlock(&lock);
}

static void log_line(bool print, const char *format, va_list arguments)
{
	char line[LOG_LINE_SIZE];

	vsnprintf(line, sizeof(line), format, arguments);
	keep(line);
	if (print)
		console_printf("%s%s\n", console_at_line_start() ? "" : "\n", line);
}

void log_message(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line(true, format, arguments);
	va_end(arguments);
}

void log_detail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line(false, format, arguments);
	va_end(arguments);
}

/* Whether another line may be printed. A new period hands back the count of the last one's rest. */
static bool admit(struct log_limit *limit, unsigned *suppressed)
{
	spin_lock(&lock);

	uint64_t now_ns = clock_now_ns();

	if (limit->printed == 0 || now_ns - limit->period_start_ns >= LIMIT_PERIOD_NS) {
		*suppressed = limit->suppressed;
		*limit = (struct log_limit){.period_start_ns = now_ns};
	}

	bool admitted = limit->printed < LIMIT_LINES;

	if (admitted)
		limit->printed++;
	else
		limit->suppressed++;
	spin_unlock(&lock);
	return admitted;
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	unsigned suppressed = 0;
	va_list arguments;

	if (!admit(limit, &suppressed))
		return;
	if (suppressed)
		log_message("(%u messages like the next were left out)", suppressed);
	va_start(arguments, format);
	log_line(true, format, arguments);
	va_end(arguments);
}

size_t log_read(uint64_t *position, char *buffer, size_t size)
{
	size_t length = 0;

	spin_lock(&lock);
	*position = MAX(*position, oldest);
	while (length < size && *position < newest)
		buffer[length++] = ring[(*position)++ % RING_SIZE];
	spin_unlock(&lock);
	return length;
}
