#include "fs/initrd/cpio.h"

#include "lib/text.h"

#define MAGIC_PLAIN    "070701"
#define MAGIC_SUMMED   "070702"
#define MAGIC_BYTES    6
#define FIELD_DIGITS   8
#define HEADER_BYTES   (MAGIC_BYTES + FIELDS * FIELD_DIGITS)
#define ALIGNMENT      4
#define TRAILER        "TRAILER!!!"
#define ARCHIVE_IS_CUT "the archive is truncated"

enum field {
	INODE,
	MODE,
	USER,
	GROUP,
	LINKS,
	MODIFIED,
	FILE_SIZE,
	DEVICE_MAJOR,
	DEVICE_MINOR,
	SPECIAL_MAJOR,
	SPECIAL_MINOR,
	NAME_SIZE,
	CHECKSUM,
	FIELDS,
};

/* What people pass as an initrd by mistake. */
static const struct {
	size_t offset;
	const char *magic;
	const char *cause;
} strangers[] = {
	{0, "\x1f\x8b", "it is compressed with gzip; unpack it with gunzip"},
	{0, "\xfd\x37zXZ", "it is compressed with xz; unpack it with unxz"},
	{0, "\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it with unzstd"},
	{0, "BZh", "it is compressed with bzip2; unpack it with bunzip2"},
	{0, "\x02\x21\x4c\x18", "it is compressed with lz4; unpack it with unlz4"},
	{0, "\x04\x22\x4d\x18", "it is compressed with lz4; unpack it with unlz4"},
	{0, "070707", "it is in cpio's odc format; make it with cpio -o -H newc"},
	{0, "\xc7\x71", "it is in cpio's old binary format; make it with cpio -o -H newc"},
	{257, "ustar", "it is a tar archive; make it with cpio -o -H newc"},
};

static bool has_magic(const struct cpio_reader *reader, size_t offset, const char *magic)
{
	size_t length = strlen(magic);

	return offset + length <= reader->size - reader->offset &&
	       memcmp(reader->image + reader->offset + offset, magic, length) == 0;
}

/* Says what stands where a header should. */
static const char *name_stranger(const struct cpio_reader *reader)
{
	if (reader->in_archive)
		return reader->size - reader->offset < HEADER_BYTES ? ARCHIVE_IS_CUT
		                                                    : "a cpio header is damaged";
	for (size_t i = 0; i < ARRAY_SIZE(strangers); i++) {
		if (has_magic(reader, strangers[i].offset, strangers[i].magic))
			return strangers[i].cause;
	}
	return "it is not a cpio archive; make it with cpio -o -H newc";
}

/* A hexadecimal digit's value, or -1. */
static int digit_value(char digit)
{
	if (is_digit(digit))
		return digit - '0';
	digit = to_lower(digit);
	return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

static uint32_t field(const char *header, enum field which)
{
	const char *digits = header + MAGIC_BYTES + (size_t)which * FIELD_DIGITS;
	uint32_t value = 0;

	for (unsigned i = 0; i < FIELD_DIGITS; i++)
		value = value << 4 | digit_value(digits[i]);
	return value;
}

static size_t data_offset(const char *header)
{
	return ALIGN_UP(HEADER_BYTES + (size_t)field(header, NAME_SIZE), ALIGNMENT);
}

void cpio_decode(const char *header, struct cpio_member *member)
{
	const char *path = header + HEADER_BYTES;

	*member = (struct cpio_member){
		.header = header,
		.path = {path, strnlen(path, field(header, NAME_SIZE))},
		.data = header + data_offset(header),
		.size = field(header, FILE_SIZE),
		.mode = field(header, MODE),
		.links = field(header, LINKS),
		.modified = field(header, MODIFIED),
		.identity = {field(header, INODE), field(header, DEVICE_MAJOR),
	                     field(header, DEVICE_MINOR)},
	};
}

/* Checks that a whole member lies at the reader's offset. Returns what is wrong, or NULL. */
static const char *check_member(const struct cpio_reader *reader)
{
	const char *header = reader->image + reader->offset;
	size_t left = reader->size - reader->offset;

	if (!has_magic(reader, 0, MAGIC_PLAIN) && !has_magic(reader, 0, MAGIC_SUMMED))
		return name_stranger(reader);
	if (left < HEADER_BYTES)
		return ARCHIVE_IS_CUT;
	for (size_t i = MAGIC_BYTES; i < HEADER_BYTES; i++) {
		if (digit_value(header[i]) < 0)
			return "a cpio header is damaged";
	}
	return data_offset(header) + field(header, FILE_SIZE) > left ? ARCHIVE_IS_CUT : NULL;
}

/* `cpio -H crc` records the sum of each regular file's bytes, and 0 for other members. */
static bool checksum_agrees(const struct cpio_member *member)
{
	uint32_t expected = field(member->header, CHECKSUM);
	uint32_t sum = 0;

	if (memcmp(member->header, MAGIC_SUMMED, MAGIC_BYTES) != 0 || expected == 0)
		return true;
	for (size_t i = 0; i < member->size; i++)
		sum += (uint8_t)member->data[i];
	return sum == expected;
}

/* Passes over the padding before an archive. Returns false if nothing follows it. */
static bool find_archive(struct cpio_reader *reader)
{
	while (reader->offset < reader->size && reader->image[reader->offset] == '\0')
		reader->offset++;
	reader->archive_start = reader->offset;
	return reader->offset < reader->size;
}

bool cpio_next(struct cpio_reader *reader, struct cpio_member *member)
{
	do {
		if (!reader->in_archive && !find_archive(reader))
			return false;
		reader->cause = check_member(reader);
		if (reader->cause)
			return false;
		cpio_decode(reader->image + reader->offset, member);
		if (!checksum_agrees(member)) {
			reader->cause = "a file's checksum is wrong";
			return false;
		}

		size_t end =
			member->data - reader->image + ALIGN_UP((size_t)member->size, ALIGNMENT);
		reader->offset = MIN(end, reader->size);
		reader->in_archive = !name_is(member->path, TRAILER);
	} while (!reader->in_archive);
	return true;
}
