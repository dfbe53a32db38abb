/* Formatting into a buffer. */
#include "lib/format.h"

#include "lib/string.h"

struct buffer {
	char *next;
	size_t room; /* not counting the terminator's byte */
};

static void append(void *context, const char *text, size_t length)
{
	struct buffer *buffer = context;

	length = MIN(length, buffer->room);
	memcpy(buffer->next, text, length);
	buffer->next += length;
	buffer->room -= length;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments)
{
	struct buffer state = {.next = buffer, .room = size ? size - 1 : 0};
	size_t length = format_to_sink(append, &state, format, arguments);

	if (size)
		*state.next = '\0';
	return (int)length;
}

int snprintf(char *buffer, size_t size, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);

	int length = vsnprintf(buffer, size, format, arguments);

	va_end(arguments);
	return length;
}
