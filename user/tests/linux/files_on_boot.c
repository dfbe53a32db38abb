/* Files, directories and locks on the FAT volume at /boot. */
#include "semantics.h"

#include <dirent.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/xattr.h>

static int create(const char *path, const char *text)
{
	int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0644);

	CHECK(file >= 0 && write(file, text, strlen(text)) == (ssize_t)strlen(text));
	return file;
}

static bool holds(int file, const char *text)
{
	char found[64] = {0};

	return pread(file, found, sizeof(found) - 1, 0) >= 0 && strcmp(found, text) == 0;
}

static void positions_are_shared_by_copies_and_ignored_by_pread(void)
{
	int file = create("position", "abcdef");
	int copy = dup(file);
	char byte;

	CHECK(lseek(file, -4, SEEK_END) == 2 && read(copy, &byte, 1) == 1 && byte == 'c');
	CHECK(pwrite(file, "X", 1, 0) == 1 && lseek(file, 0, SEEK_CUR) == 3);
	CHECK(write(open("position", O_WRONLY | O_APPEND), "g", 1) == 1 && holds(file, "Xbcdefg"));
	CHECK_FAILS(lseek(file, -1, SEEK_SET), EINVAL);
	CHECK_FAILS(write(open("position", O_RDONLY), "x", 1), EBADF);
}

static void vectors_are_gathered_and_scattered(void)
{
	int file = create("vector", "");
	char first[2], second[8];

	CHECK(writev(file, (struct iovec[]){{"one", 3}, {NULL, 0}, {"two", 3}}, 3) == 6);
	CHECK(preadv(file, (struct iovec[]){{first, 2}, {second, 8}}, 2, 1) == 5);
	CHECK(memcmp(first, "ne", 2) == 0 && memcmp(second, "two", 3) == 0);
}

static void a_failed_write_does_not_lengthen_the_file(void)
{
	int file = create("fault", "kept");
	char *gone = map_pages(1, MAP_PRIVATE);

	CHECK(mprotect(gone, PAGE, PROT_NONE) == 0);
	CHECK_FAILS(write(file, gone, 100), EFAULT);
	CHECK(lseek(file, 0, SEEK_END) == 4);
}

static void what_a_file_grows_by_reads_as_zeros(void)
{
	int file = create("hole", "old contents");
	char *data = map_pages(4, MAP_PRIVATE);

	CHECK(fsync(file) == 0 && ftruncate(file, 3) == 0 && pwrite(file, "!", 1, 3 * PAGE) == 1);
	CHECK(pread(file, data, 4 * PAGE, 0) == 3 * PAGE + 1 && is_zero(data + 3, 3 * PAGE - 3));
}

static void read_write_and_mmap_share_one_copy(void)
{
	int file = create("shared", "abc");
	char *shared = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0);
	char *private = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, file, 0);

	shared[0] = 'S';
	CHECK(holds(file, "Sbc") && pwrite(file, "W", 1, 1) == 1 && shared[1] == 'W');
	private[2] = 'P';
	CHECK(strcmp(private, "SWP") == 0 && holds(file, "SWc") &&
	      msync(shared, PAGE, MS_SYNC) == 0);
	CHECK(ftruncate(file, 0) == 0 && faults(shared, PROT_READ, SIGBUS, BUS_ADRERR));
	CHECK_FAILS(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, open("shared", O_RDONLY), 0), EACCES);
}

static void a_removed_file_lasts_while_it_is_open_or_mapped(void)
{
	int file = create("removed", "first");
	const char *mapped = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, 0);
	struct stat old, new;

	CHECK(unlink("removed") == 0 && fstat(create("removed", "second"), &new) == 0);
	CHECK(fstat(file, &old) == 0 && old.st_nlink == 0 && old.st_ino != new.st_ino);
	CHECK(holds(file, "first") && close(file) == 0 && strcmp(mapped, "first") == 0);
}

static void rename_moves_and_replaces(void)
{
	int moved = create("source", "moved");
	int replaced = create("target", "replaced");

	CHECK_FAILS(renameat2(AT_FDCWD, "source", AT_FDCWD, "target", RENAME_NOREPLACE), EEXIST);
	CHECK(rename("source", "target") == 0 && write(moved, "!", 1) == 1);
	CHECK(holds(open("target", O_RDONLY), "moved!") && holds(replaced, "replaced"));
	CHECK_FAILS(access("source", F_OK), ENOENT);
	CHECK(mkdir("outer", 0755) == 0 && mkdir("outer/inner", 0755) == 0);
	CHECK_FAILS(rename("outer", "outer/inner/self"), EINVAL);
	CHECK_FAILS(rename("target", "outer"), EISDIR);
	CHECK_FAILS(rename("target", "/target"), EXDEV);
}

static void the_working_directory_follows_a_rename(void)
{
	char path[64];

	CHECK(mkdir("Before", 0755) == 0 && mkdir("Other place", 0755) == 0 &&
	      chdir("Before") == 0);
	CHECK(rename("/boot/Before", "../Other place/After") == 0);
	CHECK(strcmp(getcwd(path, sizeof(path)), "/boot/Other place/After") == 0);
	CHECK(rmdir("../After") == 0);
	CHECK_FAILS(open("file", O_CREAT | O_WRONLY, 0644), ENOENT);
	CHECK(chdir("../../..") == 0 && strcmp(getcwd(path, sizeof(path)), "/") == 0);
}

static void wrong_paths_give_the_right_errors(void)
{
	CHECK(mkdir("folder", 0755) == 0 && close(create("folder/file", "")) == 0);
	CHECK_FAILS(open("folder/file", O_CREAT | O_EXCL, 0644), EEXIST);
	CHECK_FAILS(open("folder/file/", O_RDONLY), ENOTDIR);
	CHECK_FAILS(open("folder/none/file", O_CREAT, 0644), ENOENT);
	CHECK_FAILS(open("folder", O_WRONLY), EISDIR);
	CHECK_FAILS(open("", O_RDONLY), ENOENT);
	CHECK_FAILS(open("a:b", O_CREAT, 0644), EINVAL);
	CHECK_FAILS(mkdir("folder/", 0755), EEXIST);
	CHECK_FAILS(rmdir("folder"), ENOTEMPTY);
	CHECK_FAILS(rmdir("folder/file"), ENOTDIR);
	CHECK_FAILS(unlink("folder"), EISDIR);
	CHECK_FAILS(getxattr("folder", "user.name", NULL, 0), EOPNOTSUPP);
	CHECK_FAILS(symlink("folder", "link"), EPERM);
}

static void every_spelling_of_a_name_sees_its_changes(void)
{
	CHECK_FAILS(access("SPELLING", F_OK), ENOENT);
	CHECK(close(create("Spelling", "x")) == 0 && holds(open("SPELLING", O_RDONLY), "x"));
	CHECK(rename("Spelling", "sPELLING") == 0 && holds(open("Spelling", O_RDONLY), "x"));
	CHECK(unlink("spelling") == 0);
	CHECK_FAILS(access("SPELLING", F_OK), ENOENT);
}

static void a_directory_can_be_emptied_while_it_is_listed(void)
{
	enum {
		FILES = 50
	};
	char name[64];
	int removed = 0;

	CHECK(mkdir("listed", 0755) == 0 && chdir("listed") == 0);
	for (int i = 0; i < FILES; i++) {
		snprintf(name, sizeof(name), "A name of some length %d", i);
		CHECK(close(create(name, "")) == 0);
	}

	DIR *directory = opendir(".");
	CHECK(directory != NULL);
	for (const struct dirent *entry; (entry = readdir(directory));)
		removed += entry->d_type == DT_REG && unlink(entry->d_name) == 0;
	CHECK(removed == FILES && rmdir("../listed") == 0);
}

static int lock_range(int file, int command, short type, off_t start, off_t length)
{
	return fcntl(file, command, &(struct flock){type, SEEK_SET, start, length, 0});
}

static void contend_for_locks(void)
{
	int file = open("locked", O_RDWR);
	struct flock probe = {.l_type = F_RDLCK, .l_start = 50};

	CHECK_FAILS(lock_range(file, F_SETLK, F_RDLCK, 39, 1), EAGAIN);
	CHECK(lock_range(file, F_SETLK, F_RDLCK, 40, 20) == 0);
	CHECK_FAILS(lock_range(file, F_SETLK, F_WRLCK, 40, 1), EAGAIN);
	CHECK(fcntl(file, F_GETLK, &probe) == 0 && probe.l_start == 60 && probe.l_len == 40);
	CHECK(probe.l_pid == getppid());
	CHECK_FAILS(flock(file, LOCK_SH | LOCK_NB), EAGAIN);
}

static void wait_for_lock(void)
{
	CHECK(lock_range(open("locked", O_RDWR), F_SETLKW, F_WRLCK, 0, 0) == 0);
}

static void locks_exclude_others_until_any_close(void)
{
	int file = create("locked", "");

	CHECK(lock_range(file, F_SETLK, F_WRLCK, 0, 100) == 0 && flock(file, LOCK_EX) == 0);
	CHECK(lock_range(file, F_SETLK, F_RDLCK, 40, 20) == 0);
	CHECK(outcome(start_child(contend_for_locks)) == 0);

	pid_t waiter = start_child(wait_for_lock);
	sleep_ms(50);
	CHECK(waitpid(waiter, NULL, WNOHANG) == 0);
	CHECK(close(open("locked", O_RDONLY)) == 0 && outcome(waiter) == 0);
}

static void the_time_of_modification_can_be_set(void)
{
	struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = 1500000000}};
	struct stat status;

	CHECK(futimens(create("dated", "x"), times) == 0 && stat("dated", &status) == 0);
	CHECK(status.st_mtime == times[1].tv_sec && S_ISREG(status.st_mode) && status.st_size == 1);
}

static void fallocate_never_shortens_a_file(void)
{
	int file = create("allocated", "abc");

	CHECK(fallocate(file, 0, 0, 1) == 0 && holds(file, "abc"));
	CHECK(fallocate(file, 0, 4, 4) == 0 && lseek(file, 0, SEEK_END) == 8);
}

static void an_open_without_a_descriptor_changes_nothing(void)
{
	int file = create("spared", "kept");

	while (dup(file) >= 0)
		continue;
	CHECK_FAILS(open("spared", O_WRONLY | O_TRUNC), EMFILE);
	CHECK_FAILS(open("unmade", O_WRONLY | O_CREAT, 0644), EMFILE);
	CHECK(holds(file, "kept") && access("unmade", F_OK) == -1);
}

static void lock_alone_after_sharing(void)
{
	int file = open("upgraded", O_RDONLY);

	CHECK(flock(file, LOCK_SH) == 0);
	sleep_ms(100);
	alarm(10);
	CHECK(flock(file, LOCK_EX) == 0);
}

static void two_sharers_can_both_upgrade_their_flock(void)
{
	CHECK(close(create("upgraded", "")) == 0);

	pid_t first = start_child(lock_alone_after_sharing);
	CHECK(outcome(start_child(lock_alone_after_sharing)) == 0 && outcome(first) == 0);
}

static void store_after_setting_an_old_time(const char *path)
{
	const struct timespec old[] = {{1000000000, 0}, {1000000000, 0}};
	int file = create(path, "old");
	char *mapped = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0);
	struct stat status;

	CHECK(mapped != MAP_FAILED && futimens(file, old) == 0);
	*mapped = 'n';
	CHECK(fstat(file, &status) == 0 && status.st_mtime != old[1].tv_sec);
	CHECK(munmap(mapped, PAGE) == 0 && close(file) == 0);
}

static void a_store_through_a_mapping_sets_the_time_of_modification(void)
{
	store_after_setting_an_old_time("stored");
	store_after_setting_an_old_time("/tmp/stored");
}

int main(void)
{
	CHECK(chdir("/boot") == 0);
	RUN(positions_are_shared_by_copies_and_ignored_by_pread);
	RUN(vectors_are_gathered_and_scattered);
	RUN(a_failed_write_does_not_lengthen_the_file);
	RUN(what_a_file_grows_by_reads_as_zeros);
	RUN(read_write_and_mmap_share_one_copy);
	RUN(a_removed_file_lasts_while_it_is_open_or_mapped);
	RUN(rename_moves_and_replaces);
	RUN(the_working_directory_follows_a_rename);
	RUN(wrong_paths_give_the_right_errors);
	RUN(every_spelling_of_a_name_sees_its_changes);
	RUN(a_directory_can_be_emptied_while_it_is_listed);
	RUN(locks_exclude_others_until_any_close);
	RUN(the_time_of_modification_can_be_set);
	RUN(a_store_through_a_mapping_sets_the_time_of_modification);
	RUN(fallocate_never_shortens_a_file);
	RUN(an_open_without_a_descriptor_changes_nothing);
	RUN(two_sharers_can_both_upgrade_their_flock);
	return failures;
}
