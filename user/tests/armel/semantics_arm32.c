/* What only 32-bit programs have: the kernel's helpers, and other forms of the calls. */
#include "user/tests/linux/events.h"

#include <dirent.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/time.h>

#define PATH        "/tmp/arm32"
#define ADDITIONS   100000
#define TMPFS_MAGIC 0x01021994

#define KUSER_VERSION   (*(volatile int *)0xffff0ffc)
#define KUSER_GET_TLS   ((void *(*)(void))0xffff0fe0)
#define KUSER_CMPXCHG   ((int (*)(int, int, int *))0xffff0fc0)
#define KUSER_BARRIER   ((void (*)(void))0xffff0fa0)
#define KUSER_CMPXCHG64 ((int (*)(const int64_t *, const int64_t *, int64_t *))0xffff0f60)

struct timespec64 {
	int64_t seconds;
	int32_t nanoseconds, padding;
};

static int narrow_sum;
static int64_t wide_sum;

static void the_helpers_store_only_over_what_was_expected(void)
{
	int64_t wide = 1LL << 32;
	int narrow = 1;

	CHECK(KUSER_VERSION == 5 && KUSER_GET_TLS() == __builtin_thread_pointer());
	KUSER_BARRIER();
	CHECK(KUSER_CMPXCHG(0, 2, &narrow) != 0 && narrow == 1);
	CHECK(KUSER_CMPXCHG(1, 2, &narrow) == 0 && narrow == 2);
	CHECK(KUSER_CMPXCHG64(&(int64_t){0}, &(int64_t){-1}, &wide) != 0);
	CHECK(KUSER_CMPXCHG64(&(int64_t){wide + 1}, &(int64_t){-1}, &wide) != 0);
	CHECK(KUSER_CMPXCHG64(&(int64_t){1LL << 32}, &(int64_t){-1}, &wide) == 0 && wide == -1);
	CHECK(faults((char *)0xffff0ffc, PROT_WRITE, SIGSEGV, SEGV_ACCERR) ||
	      last_fault.si_code == SEGV_MAPERR);
}

static void *add(void *unused)
{
	for (int i = 0; i < ADDITIONS; i++) {
		__sync_fetch_and_add(&narrow_sum, 1);
		__sync_fetch_and_add(&wide_sum, UINT32_MAX);
	}
	return unused;
}

static void threads_lose_no_addition(void)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, add, NULL) == 0);
	add(NULL);
	CHECK(pthread_join(thread, NULL) == 0);
	CHECK(narrow_sum == 2 * ADDITIONS && wide_sum == 2LL * ADDITIONS * UINT32_MAX);
}

static bool was_modified_at(time_t seconds)
{
	struct stat status;

	return stat(PATH, &status) == 0 && status.st_mtime == seconds;
}

static void files_are_made_and_changed_by_name(void)
{
	int file = syscall(SYS_creat, PATH, 0600);

	put_text(file, "a");
	CHECK_FAILS(syscall(SYS_truncate, PATH, -1), EINVAL);
	CHECK(syscall(SYS_chown32, PATH, -1, 0) == 0);
	CHECK(syscall(SYS_utimes, PATH, (struct timeval[]){{1, 0}, {1000, 5}}) == 0);
	CHECK(was_modified_at(1000));
	CHECK(syscall(SYS_futimesat, AT_FDCWD, PATH, (struct timeval[]){{1, 0}, {2000, 0}}) == 0);
	CHECK(was_modified_at(2000));
	CHECK(syscall(SYS_utimensat_time64, file, NULL,
	              (struct timespec64[]){{1, 0, -1}, {3000, 0, -1}}, 0) == 0);
	CHECK(was_modified_at(3000) && unlink(PATH) == 0);

	CHECK(symlink("nowhere", PATH) == 0 && syscall(SYS_lchown32, PATH, 0, 0) == 0);
	CHECK_FAILS(syscall(SYS_chown32, PATH, 0, 0), ENOENT);
	CHECK(unlink(PATH) == 0 && syscall(SYS_mknod, PATH, S_IFIFO | 0600, 0) == 0);
	CHECK(unlink(PATH) == 0);
}

static void both_forms_of_statfs_agree(void)
{
	int directory = open("/dev/shm", O_RDONLY);
	struct statfs narrow[2];
	struct statfs64 wide[2];

	CHECK(syscall(SYS_statfs, "/dev/shm", &narrow[0]) == 0);
	CHECK(syscall(SYS_fstatfs, directory, &narrow[1]) == 0);
	CHECK(statfs64("/dev/shm", &wide[0]) == 0 && fstatfs64(directory, &wide[1]) == 0);
	for (int i = 0; i < 2; i++) {
		CHECK(narrow[i].f_type == TMPFS_MAGIC && wide[i].f_type == TMPFS_MAGIC);
		CHECK(narrow[i].f_blocks > 0 && narrow[i].f_blocks == wide[i].f_blocks);
		CHECK(narrow[i].f_files > 0 && narrow[i].f_files == wide[i].f_files);
		CHECK(narrow[i].f_namelen == 255 && wide[i].f_namelen == 255);
		CHECK(narrow[i].f_frsize == PAGE && wide[i].f_frsize == PAGE);
	}
	CHECK_FAILS(syscall(SYS_statfs64, "/dev/shm", 8, wide), EINVAL);
}

static int locked_file;

static void find_locks(void)
{
	struct flock lock = {F_WRLCK, SEEK_SET, 0, 100, 0};

	CHECK(fcntl(locked_file, F_GETLK, &lock) == 0 && lock.l_type == F_RDLCK);
	CHECK(lock.l_start == 10 && lock.l_len == 20 && lock.l_pid == getppid());
	lock = (struct flock){F_WRLCK, SEEK_SET, 100, 0, 0};
	CHECK_FAILS(fcntl(locked_file, F_GETLK, &lock), EOVERFLOW);
}

static void locks_have_offsets_of_either_width(void)
{
	locked_file = memfd_create("", 0);
	CHECK(fcntl(locked_file, F_SETLK, &(struct flock){F_RDLCK, SEEK_SET, 10, 20, 0}) == 0);
	CHECK(fcntl(locked_file, F_SETLK64,
	            &(struct flock64){F_RDLCK, SEEK_SET, 1LL << 33, 1, 0}) == 0);
	CHECK(outcome(start_child(find_locks)) == 0);
}

static void a_limit_beyond_32_bits_is_none(void)
{
	struct rlimit64 wide;
	struct rlimit narrow = {3U << 30, RLIM_INFINITY};

	CHECK(syscall(SYS_setrlimit, RLIMIT_RSS, &narrow) == 0);
	CHECK(getrlimit64(RLIMIT_RSS, &wide) == 0);
	CHECK(wide.rlim_cur == 3U << 30 && wide.rlim_max == RLIM64_INFINITY);
	wide.rlim_cur = 1ULL << 33;
	CHECK(setrlimit64(RLIMIT_RSS, &wide) == 0);
	CHECK(syscall(SYS_ugetrlimit, RLIMIT_RSS, &narrow) == 0 &&
	      narrow.rlim_cur == RLIM_INFINITY);
}

/* Whether a wait gave this result after at least the 5 ms that it was told. */
#define MOMENT (&(struct timespec64){0, 5000000, -1})
#define CHECK_WAITS(call, result)                                                                  \
	do {                                                                                       \
		int64_t start = now_ns(CLOCK_MONOTONIC);                                           \
		CHECK(((call) < 0 ? errno : 0) == (result));                                       \
		CHECK(now_ns(CLOCK_MONOTONIC) - start >= 5000000);                                 \
	} while (0)

static void times_may_have_64_bits(void)
{
	struct timespec64 time = {-1, -1, -1};
	uint64_t signals = 1 << SIGUSR1;
	int word = 0;

	CHECK(syscall(SYS_clock_getres_time64, CLOCK_MONOTONIC, &time) == 0);
	CHECK(time.seconds == 0 && time.nanoseconds > 0 && time.padding == 0);
	CHECK(syscall(SYS_clock_gettime64, CLOCK_MONOTONIC, &time) == 0);
	CHECK(time.seconds * 1000000000 + time.nanoseconds <= now_ns(CLOCK_MONOTONIC));
	CHECK_WAITS(syscall(SYS_clock_nanosleep_time64, CLOCK_MONOTONIC, 0, MOMENT, NULL), 0);
	CHECK_WAITS(syscall(SYS_ppoll_time64, NULL, 0, MOMENT, NULL, 8), 0);
	CHECK_WAITS(syscall(SYS_pselect6_time64, 0, NULL, NULL, NULL, MOMENT, NULL), 0);
	CHECK_WAITS(syscall(SYS_rt_sigtimedwait_time64, &signals, NULL, MOMENT, 8), EAGAIN);
	CHECK_WAITS(syscall(SYS_futex_time64, &word, FUTEX_WAIT, 0, MOMENT), ETIMEDOUT);
}

static void select_counts_microseconds(void)
{
	int counter = syscall(SYS_eventfd, 1);
	struct timeval timeout = {0, 5000};
	uint32_t set = 1 << counter;

	CHECK_WAITS(syscall(SYS__newselect, 0, NULL, NULL, NULL, &timeout), 0);
	CHECK(timeout.tv_usec == 0);
	CHECK(syscall(SYS__newselect, 32, &set, NULL, NULL, NULL) == 1 && set == 1U << counter);
}

static void inode_numbers_in_proc_fit_a_long(void)
{
	DIR *directory = opendir("/proc/self/fd");
	struct stat status;
	int count = 0;

	errno = 0;
	for (struct dirent *entry; (entry = readdir(directory)); count++) {
		CHECK(fstatat(dirfd(directory), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0);
		CHECK(status.st_ino == entry->d_ino);
	}
	CHECK(errno != EOVERFLOW && count >= 6);
}

int main(void)
{
	RUN(the_helpers_store_only_over_what_was_expected);
	RUN(threads_lose_no_addition);
	RUN(files_are_made_and_changed_by_name);
	RUN(both_forms_of_statfs_agree);
	RUN(locks_have_offsets_of_either_width);
	RUN(a_limit_beyond_32_bits_is_none);
	RUN(times_may_have_64_bits);
	RUN(select_counts_microseconds);
	RUN(inode_numbers_in_proc_fit_a_long);
	return failures != 0;
}
