#include "header.h"

/* Offsets in a version 1 header. The signature ends the first page. */
#define HEADER_VERSION   1024
#define HEADER_LAST_PAGE 1028
#define HEADER_BAD_COUNT 1032
#define HEADER_BAD_PAGES 1536
#define SIGNATURE        "SWAPSPACE2"
#define SIGNATURE_BYTES  10
#define MAX_BAD_PAGES    637

#define LARGEST_PAGE_BYTES 65536

static bool has_signature(const char *header, size_t page_bytes, const char *text, size_t length)
{
	return !__builtin_memcmp(header + page_bytes - SIGNATURE_BYTES, text, length);
}

static bool is_hibernation_image(const char *header)
{
	static const char marks[][SIGNATURE_BYTES] = {"S1SUSPEND", "S2SUSPEND", "ULSUSPEND",
	                                              "LINHIB000"};

	for (size_t i = 0; i < ARRAY_LENGTH(marks); i++)
		if (has_signature(header, EBB_PAGE_SIZE, marks[i], SIGNATURE_BYTES - 1))
			return true;
	return false;
}

/* The header is in the byte order of the machine that made it, which the version gives away. */
static uint32_t field(const char *header, size_t offset)
{
	uint32_t version, value;

	__builtin_memcpy(&version, header + HEADER_VERSION, sizeof(version));
	__builtin_memcpy(&value, header + offset, sizeof(value));
	return version == __builtin_bswap32(1) ? __builtin_bswap32(value) : value;
}

uint32_t ebb_header_bad_count(const void *header)
{
	return field(header, HEADER_BAD_COUNT);
}

uint32_t ebb_header_bad_page(const void *header, uint32_t number)
{
	return field(header, HEADER_BAD_PAGES + sizeof(uint32_t) * number);
}

static const char *field_problem(const char *header, uint64_t device_pages)
{
	uint32_t last = field(header, HEADER_LAST_PAGE);

	if (field(header, HEADER_VERSION) != 1)
		return "its swap header has an unknown version";
	if (last == 0)
		return "its swap header describes an empty area";
	if (last >= device_pages)
		return "its swap header describes an area larger than the device";
	if (ebb_header_bad_count(header) > MAX_BAD_PAGES)
		return "its swap header lists too many bad pages";
	for (uint32_t i = 0; i < ebb_header_bad_count(header); i++)
		if (ebb_header_bad_page(header, i) == 0 || ebb_header_bad_page(header, i) > last)
			return "its swap header lists a bad page outside the area";
	return NULL;
}

const char *ebb_swap_header_problem(const void *header, size_t bytes, uint64_t device_pages,
                                    bool *is_signed)
{
	*is_signed = bytes >= EBB_PAGE_SIZE;
	if (!*is_signed)
		return "it is too small for a swap header";
	if (has_signature(header, EBB_PAGE_SIZE, SIGNATURE, SIGNATURE_BYTES))
		return field_problem(header, device_pages);
	if (has_signature(header, EBB_PAGE_SIZE, "SWAP-SPACE", SIGNATURE_BYTES))
		return "its swap header has the obsolete version 0";
	if (is_hibernation_image(header))
		return "it holds a hibernation image";
	for (size_t size = 2 * EBB_PAGE_SIZE; size <= min64(bytes, LARGEST_PAGE_BYTES); size *= 2)
		if (has_signature(header, size, SIGNATURE, SIGNATURE_BYTES))
			return "its swap header is for another page size than 4096";
	*is_signed = false;
	return "it has no swap signature";
}

uint64_t ebb_swap_header_pages(const void *header, bool *lists_bad_pages)
{
	*lists_bad_pages = ebb_header_bad_count(header);
	return (uint64_t)field(header, HEADER_LAST_PAGE) + 1;
}

int ebb_swap_header_format(void *header, uint64_t device_pages)
{
	const uint32_t version = 1, last = (uint32_t)min64(device_pages - 1, UINT32_MAX - 1);
	char *bytes = header;

	if (device_pages < 2)
		return -EBB_EINVAL;
	__builtin_memset(bytes, 0, EBB_PAGE_SIZE);
	__builtin_memcpy(bytes + HEADER_VERSION, &version, sizeof(version));
	__builtin_memcpy(bytes + HEADER_LAST_PAGE, &last, sizeof(last));
	__builtin_memcpy(bytes + EBB_PAGE_SIZE - SIGNATURE_BYTES, SIGNATURE, SIGNATURE_BYTES);
	return 0;
}
