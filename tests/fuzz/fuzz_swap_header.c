/*
 * The input is the start of a disk. A header that is accepted must describe an area that fits the
 * disk, and one that is refused must come with a reason.
 */
#include <assert.h>
#include <string.h>

#include <ebb/swap.h>

#define VERSION_OFFSET   1024
#define LAST_PAGE_OFFSET 1028
#define SIGNATURE        "SWAPSPACE2"

static void check(const uint8_t *header, size_t size, uint64_t device_pages)
{
	bool is_signed;
	const char *problem = ebb_swap_header_problem(header, size, device_pages, &is_signed);
	uint32_t last_page;

	if (problem) {
		assert(strlen(problem) > 0);
		return;
	}
	assert(is_signed && size >= EBB_PAGE_SIZE);
	assert(memcmp(header + EBB_PAGE_SIZE - strlen(SIGNATURE), SIGNATURE, strlen(SIGNATURE)) ==
	       0);
	memcpy(&last_page, header + LAST_PAGE_OFFSET, sizeof(last_page));
	if (header[VERSION_OFFSET] == 0) /* made on a big-endian machine */
		last_page = __builtin_bswap32(last_page);
	assert(last_page > 0 && last_page < device_pages);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint64_t device_pages[] = {0,         1, 2, 255, 256, EBB_MAX_AREA_PAGES + 1,
	                                        UINT64_MAX};

	for (size_t i = 0; i < sizeof(device_pages) / sizeof(device_pages[0]); i++)
		check(data, size, device_pages[i]);
	return 0;
}
