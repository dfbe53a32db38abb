/* Initrds as gzip, xz and zstd pack them. */
#include <stdio.h>

#include "fs/initrd/unpack.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "tests/host/fs/workshop.h"

#define ROOM_SIZE (2 * MIB)

static const char *const packers[] = {"gzip", "xz", "zstd"};

static uint8_t room[ROOM_SIZE];
static struct unpacked unpacked;

/* Maps what a script prints. It finds two archives, `a` and `b`. */
static uint8_t *image_from(const char *script, size_t *size)
{
	shell("pack() { [ -e $2 ] || echo $1 | cpio --quiet -o -H newc >$2; };"
	      "seq 9999 >numbers; pack numbers a; pack . b; { %s; } >image",
	      script);
	return map_file("image", size);
}

static int unpack(const char *script)
{
	size_t size;
	const uint8_t *image = image_from(script, &size);

	assert_true(initrd_is_packed(image, size));
	return initrd_unpack(image, size, room, sizeof(room), &unpacked);
}

static void assert_unpacked(const char *script)
{
	size_t size;
	const uint8_t *expected = image_from(script, &size);

	assert_int_equal(unpacked.size, size);
	assert_memory_equal(room, expected, size);
}

/* Several of these ask for a dictionary or a window that is far larger than the room. */
TEST(the_packers_options_do_not_matter)
{
	static const char *const scripts[] = {
		"gzip -c a",
		"xz -9 <a",
		"xz -C crc32 <a",
		"xz -C sha256 --arm64 --lzma2 <a",
		"zstd --long=27 <a",
		"xz -T2 --block-size=9000 <a",
		"zstd --no-check -c a",
		"pzstd -q <a",
	};

	for (size_t i = 0; i < ARRAY_SIZE(scripts); i++) {
		assert_int_equal(unpack(scripts[i]), 0);
		assert_unpacked("cat a");
	}
}

TEST(packed_and_plain_parts_may_follow_one_another)
{
	assert_int_equal(unpack("cat b; gzip <a; head -c 3 /dev/zero; xz <b; zstd <a; cat b"), 0);
	assert_unpacked("cat b a; head -c 3 /dev/zero; cat b a b");
	assert_int_equal(unpack("head -c 1001 a | gzip; tail -c +1002 a | gzip"), 0);
	assert_unpacked("cat a");
}

TEST(a_packed_file_inside_a_plain_archive_is_left_alone)
{
	size_t size;
	const uint8_t *image = image_from("gzip -k a; echo a.gz | cpio --quiet -o -H newc", &size);

	assert_false(initrd_is_packed(image, size));
}

TEST(a_part_that_does_not_fit_is_left_out)
{
	char script[80];

	for (size_t i = 0; i < ARRAY_SIZE(packers); i++) {
		snprintf(script, sizeof(script), "cat b; head -c 3M /dev/zero | %s -1", packers[i]);
		assert_int_equal(unpack(script), -ENOSPC);
		assert_unpacked("cat b");
	}
}

TEST(a_part_that_is_cut_short_or_changed_is_left_out)
{
	char script[80];
	size_t size;

	for (size_t i = 0; i < ARRAY_SIZE(packers); i++) {
		snprintf(script, sizeof(script), "%s <a", packers[i]);

		uint8_t *image = image_from(script, &size);

		for (size_t cut = 1; cut < 40; cut++)
			assert_int_equal(
				initrd_unpack(image, size - cut, room, ROOM_SIZE, &unpacked),
				-EINVAL);
		image[size / 2] ^= 1;
		assert_int_equal(initrd_unpack(image, size, room, ROOM_SIZE, &unpacked), -EINVAL);
		assert_int_equal(unpacked.size, 0);
		assert_string_equal(unpacked.codec, packers[i]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_packers_options_do_not_matter),
		cmocka_unit_test(packed_and_plain_parts_may_follow_one_another),
		cmocka_unit_test(a_packed_file_inside_a_plain_archive_is_left_alone),
		cmocka_unit_test(a_part_that_does_not_fit_is_left_out),
		cmocka_unit_test(a_part_that_is_cut_short_or_changed_is_left_out),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
