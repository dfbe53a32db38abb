#include "tools/replay/input.h"

#include <archive.h>
#include <string.h>
#include <unicode/ucnv.h>

#include "tools/replay/allocate.h"

#define GZIP_MAGIC "\x1f\x8b"

static bool read_all(struct archive *archive, struct input *input)
{
	for (size_t capacity = 0; input->length <= MOST_INPUT_BYTES;) {
		if (input->length == capacity) {
			capacity = capacity ? 2 * capacity - 1 : BUFSIZ + 1;
			input->bytes = reallocate(input->bytes, capacity, 1);
		}

		ssize_t got = archive_read_data(archive, input->bytes + input->length,
		                                capacity - input->length);

		if (got <= 0)
			return got == 0;
		input->length += got;
	}
	input->is_cut = true;
	return true;
}

bool input_unpack(FILE *file, const char *name, struct input *input)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;

	/* libarchive's own gzip filter does not verify the checksum. */
	archive_read_support_filter_program_signature(archive, "gzip -d", GZIP_MAGIC,
	                                              strlen(GZIP_MAGIC));
	archive_read_support_filter_bzip2(archive);
	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_format_raw(archive);
	archive_read_support_format_empty(archive);
	*input = (struct input){.bytes = allocate(1, 1)};

	int status =
		archive_read_open_FILE(archive, file) ?: archive_read_next_header(archive, &entry);
	bool is_read = status == ARCHIVE_EOF || (status == ARCHIVE_OK && read_all(archive, input));

	if (ferror(file))
		warn("%s", name);
	else if (!is_read)
		warnx("%s: damaged or truncated: %s", name,
		      archive_error_string(archive) ?: "cannot unpack it");
	archive_read_free(archive);
	return is_read && !ferror(file);
}

bool input_decode(struct input *input, const char *name, const char *encoding)
{
	UErrorCode error = U_ZERO_ERROR;
	int32_t length = (int32_t)input->length;
	char *text = allocate(length + 1, 1);

	encoding = encoding ?: ucnv_detectUnicodeSignature(input->bytes, length, NULL, &error);
	input->length = ucnv_convert("ISO-8859-1", encoding ?: "UTF-8", text, length + 1,
	                             input->bytes, length, &error);
	free(input->bytes);
	input->bytes = text;
	if (U_FAILURE(error))
		warnx("%s: cannot decode it as '%s'", name, encoding ?: "UTF-8");
	else if (strlen(text) < input->length)
		warnx("%s: it is not plain text. Save a workbook as CSV and unpack an archive, or "
		      "give --format, or --encoding such as UTF-16LE",
		      name);
	else
		return true;
	return false;
}
