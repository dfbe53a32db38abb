/* Files in /tmp. */
#include "semantics.h"

#include <dirent.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#define PUNCH (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)

static const char *program_path;

static void enter_new_directory(void)
{
	char path[] = "/tmp/caseXXXXXX";

	CHECK(mkdtemp(path) && chdir(path) == 0);
}

static int create(const char *path)
{
	int file = open(path, O_RDWR | O_CREAT | O_EXCL, 0666);

	CHECK(file >= 0);
	return file;
}

static int create_nameless(int flags)
{
	int file = open("/tmp", O_TMPFILE | O_RDWR | flags, 0600);

	CHECK(file >= 0);
	return file;
}

static struct stat status_of(const char *path)
{
	struct stat status;

	CHECK(lstat(path, &status) == 0);
	return status;
}

static size_t pages_of(int file)
{
	struct stat status;

	CHECK(fstat(file, &status) == 0);
	return status.st_blocks * 512 / PAGE;
}

static char *map(int file, size_t pages, int sharing)
{
	char *memory = mmap(NULL, pages * PAGE, READ_WRITE, sharing, file, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static void modes_follow_the_umask_and_chmod(void)
{
	enter_new_directory();
	umask(027);

	int file = create("file");

	CHECK(mkdir("directory", 07777) == 0);
	CHECK(status_of("file").st_mode == (S_IFREG | 0640));
	CHECK(status_of("directory").st_mode == (S_IFDIR | 01750));
	CHECK(chmod("file", 04711) == 0 && status_of("file").st_mode == (S_IFREG | 04711));
	CHECK(fchmod(file, 0) == 0 && status_of("file").st_mode == S_IFREG);
	CHECK(status_of("/tmp").st_mode == (S_IFDIR | 01777));
}

static void a_file_lives_while_it_has_a_name_or_a_user(void)
{
	enter_new_directory();

	int file = create("one");
	ino_t number = status_of("one").st_ino;

	CHECK(ftruncate(file, 4 * PAGE) == 0 && link("one", "two") == 0);
	CHECK(status_of("two").st_ino == number && status_of("two").st_nlink == 2);
	CHECK(rename("one", "two") == 0 && status_of("one").st_nlink == 2);
	CHECK_FAILS(link("one", "two"), EEXIST);
	CHECK_FAILS(link("one", "/dev/shm/two"), EXDEV);
	CHECK_FAILS(link(".", "three"), EPERM);
	CHECK(unlink("one") == 0 && status_of("two").st_nlink == 1 && unlink("two") == 0);
	CHECK_FAILS(linkat(file, "", AT_FDCWD, "one", AT_EMPTY_PATH), ENOENT);

	char *memory = map(file, 4, MAP_SHARED);

	fill(memory, 4, 1);
	CHECK(close(file) == 0);
	page_out(memory, 4);
	CHECK(is_filled(memory, 4, 1));
}

static void a_nameless_file_can_get_a_name(void)
{
	char path[32];

	enter_new_directory();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", create_nameless(0));
	CHECK(linkat(AT_FDCWD, path, AT_FDCWD, "named", AT_SYMLINK_FOLLOW) == 0);
	CHECK(status_of("named").st_nlink == 1 && status_of("named").st_mode == (S_IFREG | 0600));
	CHECK_FAILS(linkat(create_nameless(O_EXCL), "", AT_FDCWD, "other", AT_EMPTY_PATH), ENOENT);
	CHECK_FAILS(open("/tmp", O_TMPFILE | O_RDONLY, 0600), EINVAL);
	CHECK_FAILS(open("named", O_TMPFILE | O_RDWR, 0600), ENOTDIR);
}

static void a_file_is_known_by_the_name_that_it_has_left(void)
{
	char link_path[32], path[64] = "";

	enter_new_directory();
	CHECK(close(create("kept")) == 0 && mkdir("other", 0777) == 0);
	CHECK(link("kept", "other/lost") == 0 && unlink("other/lost") == 0);
	snprintf(link_path, sizeof(link_path), "/proc/self/fd/%d", open("kept", O_RDONLY));
	CHECK(readlink(link_path, path, sizeof(path) - 1) > 0);
	CHECK(strcmp(strrchr(path, '/'), "/kept") == 0);
}

static void symbolic_links_are_followed(void)
{
	char text[4096];

	enter_new_directory();
	CHECK(mkdir("real", 0777) == 0 && symlink("real", "alias") == 0);
	CHECK(symlink("alias/file", "dangling") == 0 && open("dangling", O_CREAT, 0666) >= 0);
	CHECK(S_ISREG(status_of("real/file").st_mode) && status_of("dangling").st_size == 10);
	CHECK(symlink("loop", "loop") == 0);
	CHECK_FAILS(open("loop", O_RDONLY), ELOOP);
	CHECK_FAILS(symlink("", "empty"), ENOENT);
	CHECK_FAILS(symlink("real", "slash/"), ENOENT);

	memset(text, 'x', sizeof(text) - 1);
	text[sizeof(text) - 1] = '\0';
	CHECK(symlink(text, "long") == 0 && readlink("long", text, sizeof(text)) == 4095);
	text[256] = '\0';
	CHECK_FAILS(mkdir(text, 0777), ENAMETOOLONG);
	CHECK(mkdir(text + 1, 0777) == 0);
}

static void directories_move_and_count_their_links(void)
{
	char path[64];

	enter_new_directory();
	CHECK(mkdir("a", 0777) == 0 && mkdir("a/b", 0777) == 0 && mkdir("c", 0777) == 0);
	CHECK(status_of(".").st_nlink == 4 && status_of("a").st_nlink == 3);
	CHECK_FAILS(rename("a", "a/b/d"), EINVAL);
	CHECK_FAILS(rename("c", "a"), ENOTEMPTY);
	CHECK_FAILS(rename("c", "/dev/shm/c"), EXDEV);
	CHECK_FAILS(rmdir("a"), ENOTEMPTY);
	CHECK(chdir("a/b") == 0 && rename("../b", "../../c") == 0);
	CHECK(getcwd(path, sizeof(path)) && strcmp(strrchr(path, '/'), "/c") == 0);
	CHECK(status_of("..").st_nlink == 4 && status_of("../a").st_nlink == 2);
	CHECK(rmdir("../c") == 0);
	CHECK_FAILS(mkdir("orphan", 0777), ENOENT);
}

static void a_reader_that_removes_entries_sees_each_once(void)
{
	char name[16];
	int seen = 0;

	enter_new_directory();
	for (int i = 0; i < 1500; i++) {
		snprintf(name, sizeof(name), "entry%d", i);
		close(create(name));
	}

	DIR *directory = opendir(".");

	for (struct dirent *entry; (entry = readdir(directory));)
		if (entry->d_type == DT_REG) {
			CHECK(unlink(entry->d_name) == 0);
			seen++;
		}
	CHECK(seen == 1500);
}

static void holes_take_no_room(void)
{
	int file = create_nameless(0);
	off_t far = (off_t)1 << 40;
	char bytes[100];

	CHECK(pwrite(file, "x", 1, far + 5) == 1 && pages_of(file) == 1);
	CHECK(pread(file, bytes, 100, far - 95) == 100 && is_zero(bytes, 100));
	CHECK(pages_of(file) == 1 && lseek(file, 0, SEEK_DATA) == far);
	CHECK(lseek(file, 7, SEEK_HOLE) == 7 && lseek(file, far, SEEK_HOLE) == far + 6);
	CHECK(ftruncate(file, 2 * far) == 0);
	CHECK_FAILS(lseek(file, far + PAGE, SEEK_DATA), ENXIO);
	CHECK(fallocate(file, FALLOC_FL_KEEP_SIZE, 2 * far, 3 * PAGE) == 0 && pages_of(file) == 4);
	CHECK(lseek(file, 0, SEEK_END) == 2 * far);
}

static void punching_and_truncating_clear_swapped_pages(void)
{
	int file = create_nameless(0);

	CHECK(fallocate(file, 0, 0, 60 * PAGE) == 0);

	char *memory = map(file, 60, MAP_SHARED), *copy = map(file, 60, MAP_PRIVATE);

	memset(memory, 1, 60 * PAGE);
	copy[2 * PAGE] = copy[50 * PAGE] = 2;
	page_out(memory, 60);
	CHECK(fallocate(file, PUNCH, PAGE + 1, 3 * PAGE) == 0 && pages_of(file) == 58);
	CHECK(memory[PAGE] && is_zero(memory + PAGE + 1, 3 * PAGE) && memory[4 * PAGE + 1]);
	CHECK(copy[2 * PAGE] == 2 && copy[3 * PAGE] == 0);
	CHECK(ftruncate(file, 40 * PAGE + 1) == 0);
	CHECK(faults(memory + 41 * PAGE, PROT_READ, SIGBUS, BUS_ADRERR));
	CHECK(ftruncate(file, 60 * PAGE) == 0 && copy[50 * PAGE] == 0);
	CHECK(memory[40 * PAGE] && is_zero(memory + 40 * PAGE + 1, 20 * PAGE - 1));
	CHECK(memchr(memory + 5 * PAGE, 0, 35 * PAGE) == NULL);
}

/* The test sets a small limit. */
static void a_full_volume_refuses_new_pages(void)
{
	int file = create_nameless(0), reserved = create_nameless(0);
	char *page = map_pages(1, MAP_PRIVATE);
	struct statfs volume;
	size_t pages = 0;

	CHECK(fallocate(reserved, 0, 0, PAGE) == 0 && statfs("/tmp", &volume) == 0);
	CHECK(volume.f_type == 0x01021994 && volume.f_bsize == PAGE);
	CHECK_FAILS(fallocate(file, 0, 0, (volume.f_bfree + 1) * PAGE), ENOSPC);
	while (write(file, page, PAGE) == PAGE)
		pages++;
	CHECK(errno == ENOSPC && pages == volume.f_bfree);
	CHECK(lseek(file, 0, SEEK_END) == (off_t)(pages * PAGE));
	CHECK(ftruncate(file, (pages + 1) * PAGE) == 0);

	char *last = map(file, pages + 1, MAP_SHARED) + pages * PAGE;

	CHECK(faults(last, PROT_WRITE, SIGBUS, BUS_ADRERR));
	fill(map(reserved, 1, MAP_SHARED), 1, 1);
	CHECK(fallocate(file, PUNCH, 0, PAGE) == 0);
	fill(last, 1, 1);
}

static void run_copy(void)
{
	execl("copy", "copy", "exit", NULL);
	_exit(errno);
}

static void a_program_runs_from_it(void)
{
	int original = open(program_path, O_RDONLY);
	char bytes[5000];

	enter_new_directory();

	int copy = create("copy");

	for (ssize_t size; (size = read(original, bytes, sizeof(bytes))) > 0;)
		CHECK(write(copy, bytes, size) == size);
	CHECK(close(copy) == 0 && outcome(start_child(run_copy)) == EACCES);
	CHECK(chmod("copy", 0700) == 0 && outcome(start_child(run_copy)) == 42);
	CHECK(unlink("copy") == 0);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return 42;
	program_path = argv[0];
	RUN(modes_follow_the_umask_and_chmod);
	RUN(a_file_lives_while_it_has_a_name_or_a_user);
	RUN(a_nameless_file_can_get_a_name);
	RUN(a_file_is_known_by_the_name_that_it_has_left);
	RUN(symbolic_links_are_followed);
	RUN(directories_move_and_count_their_links);
	RUN(a_reader_that_removes_entries_sees_each_once);
	RUN(holes_take_no_room);
	RUN(punching_and_truncating_clear_swapped_pages);
	RUN(a_full_volume_refuses_new_pages);
	RUN(a_program_runs_from_it);
	return failures != 0;
}
