/* printf's conversions, for a kernel in which long, long long and size_t all have 64 bits. */
#include "lib/format.h"

#include "lib/string.h"
#include "lib/text.h"

#define MAX_DIGITS 22 /* of a 64-bit number in octal */

struct output {
	format_sink_t *sink;
	void *context;
	size_t length;
};

/* What stands between "%" and the conversion's letter. */
struct specification {
	bool left, zeros, plus, alternate;
	size_t width;
	int precision; /* negative if none was given */
	unsigned bits;
};

static void emit(struct output *output, const char *text, size_t length)
{
	if (length)
		output->sink(output->context, text, length);
	output->length += length;
}

static void emit_copies(struct output *output, char character, size_t count)
{
	while (count--)
		emit(output, &character, 1);
}

/* Emits a prefix, leading zeros and a body, padded to the width. */
static void emit_field(struct output *output, const struct specification *specification,
                       const char *prefix, size_t zeros, const char *body, size_t length)
{
	size_t used = strlen(prefix) + zeros + length;
	size_t padding = specification->width > used ? specification->width - used : 0;

	if (specification->zeros && !specification->left && specification->precision < 0) {
		zeros += padding;
		padding = 0;
	}
	emit_copies(output, ' ', specification->left ? 0 : padding);
	emit(output, prefix, strlen(prefix));
	emit_copies(output, '0', zeros);
	emit(output, body, length);
	emit_copies(output, ' ', specification->left ? padding : 0);
}

static void emit_number(struct output *output, const struct specification *specification,
                        const char *prefix, uint64_t value, const char *alphabet)
{
	char digits[MAX_DIGITS];
	size_t base = strlen(alphabet), length = 0;
	size_t minimum = specification->precision < 0 ? 1 : (size_t)specification->precision;

	for (; value; value /= base)
		digits[MAX_DIGITS - ++length] = alphabet[value % base];
	emit_field(output, specification, prefix, minimum > length ? minimum - length : 0,
	           &digits[MAX_DIGITS - length], length);
}

static void emit_string(struct output *output, const struct specification *specification,
                        const char *text)
{
	size_t limit = specification->precision < 0 ? SIZE_MAX : (size_t)specification->precision;

	if (!text)
		text = "(null)";
	emit_field(output, specification, "", 0, text, strnlen(text, limit));
}

static void emit_integer(struct output *output, const struct specification *specification,
                         char conversion, va_list *arguments)
{
	uint64_t mask = UINT64_MAX >> (64 - specification->bits);
	uint64_t value = specification->bits == 64 ? va_arg(*arguments, uint64_t)
	                                           : va_arg(*arguments, unsigned) & mask;
	bool marked = specification->alternate && value;

	if (conversion == 'x')
		emit_number(output, specification, marked ? "0x" : "", value, "0123456789abcdef");
	else if (conversion == 'X')
		emit_number(output, specification, marked ? "0X" : "", value, "0123456789ABCDEF");
	else if (conversion == 'o')
		emit_number(output, specification, marked ? "0" : "", value, "01234567");
	else if (conversion == 'u')
		emit_number(output, specification, "", value, "0123456789");
	else if (value > mask / 2)
		emit_number(output, specification, "-", -value & mask, "0123456789");
	else
		emit_number(output, specification, specification->plus ? "+" : "", value,
		            "0123456789");
}

static void emit_conversion(struct output *output, const struct specification *specification,
                            char conversion, va_list *arguments)
{
	if (strchr("diuxXo", conversion)) {
		emit_integer(output, specification, conversion, arguments);
	} else if (conversion == 's') {
		emit_string(output, specification, va_arg(*arguments, const char *));
	} else if (conversion == 'c') {
		char character = (char)va_arg(*arguments, int);

		emit_field(output, specification, "", 0, &character, 1);
	} else if (conversion == 'p') {
		emit_number(output, specification, "0x", (uintptr_t)va_arg(*arguments, void *),
		            "0123456789abcdef");
	} else {
		emit(output, &conversion, 1);
	}
}

/* Steps over `character` if it comes next. */
static bool accept(const char **format, char character)
{
	if (**format != character)
		return false;
	++*format;
	return true;
}

/* Reads a width or a precision. */
static int parse_count(const char **format, va_list *arguments)
{
	int count = 0;

	if (accept(format, '*'))
		return va_arg(*arguments, int);
	while (is_digit(**format))
		count = count * 10 + *(*format)++ - '0';
	return count;
}

static struct specification parse_specification(const char **format, va_list *arguments)
{
	struct specification specification = {.bits = 32};

	for (; **format && strchr("-0+#", **format); ++*format) {
		specification.left |= **format == '-';
		specification.zeros |= **format == '0';
		specification.plus |= **format == '+';
		specification.alternate |= **format == '#';
	}

	long width = parse_count(format, arguments);

	specification.left |= width < 0;
	specification.width = (size_t)(width < 0 ? -width : width);
	specification.precision = accept(format, '.') ? parse_count(format, arguments) : -1;
	if (accept(format, 'h'))
		specification.bits = accept(format, 'h') ? 8 : 16;
	while (accept(format, 'l') || accept(format, 'z'))
		specification.bits = 64;
	return specification;
}

size_t format_to_sink(format_sink_t *sink, void *context, const char *format, va_list arguments)
{
	struct output output = {.sink = sink, .context = context};
	va_list remaining;

	va_copy(remaining, arguments);
	while (*format) {
		const char *plain = format;

		while (*format && *format != '%')
			format++;
		emit(&output, plain, (size_t)(format - plain));
		if (!accept(&format, '%'))
			break;

		struct specification specification = parse_specification(&format, &remaining);

		if (*format)
			emit_conversion(&output, &specification, *format++, &remaining);
	}
	va_end(remaining);
	return output.length;
}
