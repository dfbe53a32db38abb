/* The kernel's memmove and memset at every small size and alignment, against the C library's. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#define memcpy  kernel_memcpy
#define memmove kernel_memmove
#define memset  kernel_memset
#define memcmp  kernel_memcmp
#define memchr  kernel_memchr
#include "lib/memory.c" /* NOLINT(bugprone-suspicious-include): to rename its functions */
#undef memmove
#undef memset

#define MAX_OFFSET 40
#define MAX_SIZE   70

static char ours[MAX_OFFSET + MAX_SIZE], theirs[MAX_OFFSET + MAX_SIZE];

static void refill(void)
{
	for (size_t i = 0; i < sizeof(ours); i++)
		ours[i] = theirs[i] = (char)i;
}

static void moves_are_right_however_they_overlap(void **state)
{
	for (size_t to = 0; to < MAX_OFFSET; to++) {
		for (size_t from = 0; from < MAX_OFFSET; from++) {
			for (size_t size = 0; size < MAX_SIZE; size++) {
				refill();
				kernel_memmove(ours + to, ours + from, size);
				memmove(theirs + to, theirs + from, size);
				assert_memory_equal(ours, theirs, sizeof(ours));
			}
		}
	}
}

static void a_fill_touches_exactly_its_range(void **state)
{
	for (size_t size = 0; size < MAX_SIZE; size++) {
		refill();
		kernel_memset(ours + 3, -2, size);
		memset(theirs + 3, -2, size);
		assert_memory_equal(ours, theirs, sizeof(ours));
	}
}

static void bytes_compare_as_unsigned(void **state)
{
	assert_true(kernel_memcmp("a\x80", "a\x01", 2) > 0);
	assert_int_equal(kernel_memcmp("ab", "ac", 1), 0);
	assert_string_equal(kernel_memchr("a\xff!", -1, 3), "\xff!");
	assert_null(kernel_memchr("abc", 'c', 2));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(moves_are_right_however_they_overlap),
		cmocka_unit_test(a_fill_touches_exactly_its_range),
		cmocka_unit_test(bytes_compare_as_unsigned),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
