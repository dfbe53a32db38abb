/*
 * The power fails after each sector that a rename writes, and again during the recovery. Whatever
 * is done next, the synced data is whole by mtools, and fsck.fat finds nothing to mend.
 */
#include <strings.h>

#include "fs/fat/table.h"
#include "tests/host/fs/fat/recording.h"

#define LONG_NAME "A name so long that its pieces lie in two sectors"
#define SIZE      3000
#define CROWD     13 /* files, which with the dots leave one slot of a sector */

enum content {
	DATA,
	NOTHING,
	FOLDER
};

struct path {
	const char *folder, *name;
};

/* The source is made first, then a crowd in both folders, then the target; or the other way round.
 */
static const struct kind {
	enum content content;
	struct path from, to;
	bool replaces, target_comes_first, lacks_crowd;
} * kind;

static struct recording renaming, recovering;
static uint8_t recovered[USED_BYTES], last_recovered[USED_BYTES];
static unsigned finished_renames;

/* Each folder has only one node, as in the kernel. */
static struct fat_node in, out;

static struct fat_node *folder_of(struct path path)
{
	return !*path.folder ? &root : strcmp(path.folder, "IN") == 0 ? &in : &out;
}

static void mount_folders(void)
{
	must_mount();
	assert_false(volume.read_only);
	in = must_find(&root, "IN");
	out = must_find(&root, "OUT");
}

static void fill(struct fat_node *file, size_t size, char letter)
{
	memset(buffer, letter, size);
	assert_int_equal(fat_node_resize(&volume, file, size), 0);
	assert_int_equal(store_pages(file, 0, 1), 0);
}

static void make_source(void)
{
	struct fat_node node = must_create(folder_of(kind->from), kind->from.name,
	                                   kind->content == FOLDER ? FAT_DIRECTORY : FAT_ARCHIVE);

	if (kind->content == FOLDER)
		node = must_create(&node, "CHILD", FAT_ARCHIVE);
	fill(&node, kind->content == NOTHING ? 0 : SIZE, 'n');
}

static void make_target(void)
{
	if (!kind->replaces)
		return;

	struct fat_node node = must_create(folder_of(kind->to), kind->to.name,
	                                   kind->content == FOLDER ? FAT_DIRECTORY : FAT_ARCHIVE);

	if (kind->content != FOLDER)
		fill(&node, SIZE, 'o');
}

/* Bad clusters make every volume quick to fill. */
static void make_files(const char *maker)
{
	make_volume(maker);
	must_mount();
	for (uint32_t cluster = 200; fat_is_cluster(&volume, cluster); cluster++)
		assert_int_equal(fat_table_link(&volume, cluster, FAT_CHAIN_END - 8), 0);
	volume.free_clusters = FAT_UNKNOWN;
	assert_int_equal(fat_table_available(&volume, &(uint32_t){0}), 0);
	in = must_create(&root, "IN", FAT_DIRECTORY);
	out = must_create(&root, "OUT", FAT_DIRECTORY);
	(kind->target_comes_first ? make_target : make_source)();
	for (unsigned i = 0; i < CROWD && !kind->lacks_crowd; i++) {
		must_create(&in, (char[]){'N', (char)('A' + i), 0}, FAT_ARCHIVE);
		must_create(&out, (char[]){'N', (char)('A' + i), 0}, FAT_ARCHIVE);
	}
	(kind->target_comes_first ? make_source : make_target)();
	assert_int_equal(fat_sync(&volume), 0);
	shell("head -c %d /dev/zero | tr '\\0' n >new; head -c %d /dev/zero | tr '\\0' o >old",
	      kind->content == NOTHING ? 0 : SIZE, SIZE);
}

static bool find_path(struct path path, struct fat_node *node)
{
	return find_node(folder_of(path), path.name, node) == 0;
}

static bool is_respelling(void)
{
	return strcasecmp(kind->from.name, kind->to.name) == 0 &&
	       folder_of(kind->from) == folder_of(kind->to);
}

/* As `mv` does. */
static void move(void)
{
	struct fat_node node, replaced;
	bool replaces = find_path(kind->to, &replaced) && !is_respelling();

	if (!find_path(kind->from, &node))
		return;
	assert_int_equal(rename_node(folder_of(kind->from), &node, folder_of(kind->to),
	                             kind->to.name, replaces ? &replaced : NULL),
	                 0);
	if (replaces)
		assert_int_equal(fat_node_discard(&volume, &replaced), 0);
}

/* Runs a script in which `source FILE` and `target FILE` ask mtools if that name holds the file. */
static void judge(const char *script)
{
	const char *child = kind->content == FOLDER ? "/CHILD" : "";

	shell("export LC_ALL=C; holds() { mtype -i disk \"::$1%s\" >got 2>&1 && cmp -s got $2; }; "
	      "source() { holds '%s/%s' $1; }; target() { holds '%s/%s' $1; }; %s",
	      child, kind->from.folder, kind->from.name, kind->to.folder, kind->to.name, script);
}

/* Other systems are told of any fault, and find the data both before and after their check. */
static void check_elsewhere(unsigned last)
{
	judge("{ target new || source new; } && { fsck.fat -a disk >report || "
	      "{ grep -q 'Dirty bit' report && { target new || source new; }; }; }");
}

static void fill_volume(void)
{
	struct fat_node filler = must_create(&root, "FILLER", FAT_ARCHIVE);

	while (fat_node_resize(&volume, &filler, filler.size + volume.cluster_bytes) == 0)
		continue;
	must_complete(&filler);
}

/* If the target has the data, the source's name is left over; otherwise the target's is. */
static void remove_leftover(bool has_moved)
{
	struct path path = has_moved ? kind->from : kind->to;
	struct fat_node node;

	if (!is_respelling() && find_path(path, &node))
		assert_int_equal(remove_node(folder_of(path), &node), 0);
}

static void restore_recovered(void)
{
	memcpy(ram_disk.bytes, recovered, used_bytes());
	mount_folders();
}

static void go_on_working(void)
{
	struct fat_node node;

	restore_recovered();

	bool has_moved = !find_path(kind->from, &node);
	const char *verdict = has_moved ? "target new" : "source new";

	fill_volume();
	assert_clean();
	judge(verdict);
	if (!has_moved && !is_respelling())
		judge(kind->replaces && kind->content != FOLDER ? "target old" : "! target new");

	restore_recovered();
	remove_leftover(has_moved);
	fill_volume();
	assert_clean();
	judge(verdict);

	restore_recovered();
	move();
	fill_volume();
	assert_clean();
	judge("target new");
}

static void check_second_cut(unsigned last)
{
	mount_folders();
	assert_true(memcmp(ram_disk.bytes, recovered, used_bytes()) == 0);
}

static void check_with_ebb(unsigned last)
{
	last_log_line[0] = '\0';
	start_recording(&recovering, USED_BYTES);
	mount_folders();
	finished_renames += strstr(last_log_line, "a rename finished") != NULL;
	memcpy(recovered, ram_disk.bytes, used_bytes());
	play_cuts(&recovering, check_second_cut);

	/* Most cuts come to the same, and starting the tools is what takes time. */
	if (memcmp(recovered, last_recovered, used_bytes()) != 0)
		go_on_working();
	memcpy(last_recovered, recovered, used_bytes());
}

static void cut_everywhere(struct kind chosen)
{
	static const char *const makers[] = {SMALL_FAT12, SMALL_FAT16, SMALL_FAT32};

	kind = &chosen;
	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		make_files(makers[i]);
		start_recording(&renaming, USED_BYTES);
		move();
		assert_int_equal(fat_sync(&volume), 0);
		finished_renames = 0;
		play_cuts(&renaming, check_elsewhere);
		play_cuts(&renaming, check_with_ebb);
		assert_int_equal(finished_renames > 0,
		                 folder_of(kind->from) != folder_of(kind->to) ||
		                         !kind->lacks_crowd);
	}
	kind = NULL;
}

TEST(a_file_survives_a_cut_on_its_way_to_a_new_name)
{
	cut_everywhere((struct kind){DATA, .from = {"IN", "A"}, .to = {"OUT", "A"}});
	cut_everywhere(
		(struct kind){DATA, .from = {"IN", "A"}, .to = {"IN", "b"}, .lacks_crowd = true});
}

TEST(a_file_survives_a_cut_on_its_way_between_long_names)
{
	cut_everywhere((struct kind){
		DATA, {"OUT", LONG_NAME}, {"IN", LONG_NAME " too"}, .target_comes_first = true});
}

TEST(a_file_survives_a_cut_on_its_way_onto_another)
{
	cut_everywhere((struct kind){DATA, .from = {"IN", "A"}, .to = {"OUT", LONG_NAME},
	                             .replaces = true});
	cut_everywhere((struct kind){DATA, .from = {"IN", LONG_NAME}, .to = {"IN", "A"},
	                             .replaces = true, .target_comes_first = true});
}

TEST(an_empty_file_has_one_name_after_a_cut_in_a_change_of_case)
{
	cut_everywhere((struct kind){NOTHING, .from = {"IN", "EMPTY"}, .to = {"IN", "Empty"}});
}

TEST(a_directory_survives_a_cut_on_its_way_to_a_new_name)
{
	cut_everywhere((struct kind){FOLDER, .from = {"IN", "D"}, .to = {"OUT", LONG_NAME}});
}

TEST(a_directory_survives_a_cut_on_its_way_onto_another)
{
	cut_everywhere(
		(struct kind){FOLDER, .from = {"OUT", "D"}, .to = {"", "E"}, .replaces = true});
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_survives_a_cut_on_its_way_to_a_new_name),
		cmocka_unit_test(a_file_survives_a_cut_on_its_way_between_long_names),
		cmocka_unit_test(a_file_survives_a_cut_on_its_way_onto_another),
		cmocka_unit_test(an_empty_file_has_one_name_after_a_cut_in_a_change_of_case),
		cmocka_unit_test(a_directory_survives_a_cut_on_its_way_to_a_new_name),
		cmocka_unit_test(a_directory_survives_a_cut_on_its_way_onto_another),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
