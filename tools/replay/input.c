#include "tools/replay/input.h"

#include <archive.h>
#include <errno.h>
#include <string.h>
#include <unicode/ucnv.h>

#include "tools/replay/allocate.h"

const char *input_unpack(FILE *file, struct input *input)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;

	/* libarchive's own gzip filter does not verify the checksum. */
	archive_read_support_filter_program_signature(archive, "gzip -d", "\x1f\x8b", 2);
	archive_read_support_filter_bzip2(archive);
	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_format_raw(archive);
	archive_read_support_format_empty(archive);
	input->bytes = allocate(MOST_INPUT_BYTES + 1, 1);

	int status =
		archive_read_open_FILE(archive, file) ?: archive_read_next_header(archive, &entry);
	ssize_t length = status ? -(status != ARCHIVE_EOF)
	                        : archive_read_data(archive, input->bytes, MOST_INPUT_BYTES + 1);
	const char *fault = ferror(file) ? strerror(errno)
	                    : length < 0 ? "damaged or truncated"
	                                 : NULL;

	archive_read_free(archive);
	input->length = fault ? 0 : length;
	input->is_cut = input->length > MOST_INPUT_BYTES;
	return fault;
}

const char *input_decode(struct input *input, const char *encoding)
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
		return "cannot decode it with that --encoding";
	if (strlen(text) < input->length)
		return "it is not plain text. Save a workbook as CSV and unpack an archive, or "
		       "give "
		       "--format, or --encoding such as UTF-16LE";
	/* A cut may fall in the middle of a number. */
	while (input->is_cut && input->length && !strchr("\r\n", text[--input->length]))
		text[input->length] = '\0';
	return NULL;
}
