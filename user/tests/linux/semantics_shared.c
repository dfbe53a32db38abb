/* memfd_create, shm_open and System V shared memory. */
#include "semantics.h"

#include <semaphore.h>
#include <sys/shm.h>
#include <sys/stat.h>

#define KEY 0x1234

static const char *program_path;

static int sealable_file(void)
{
	int file = memfd_create("case", MFD_ALLOW_SEALING);

	CHECK(file >= 0 && ftruncate(file, 2 * PAGE) == 0 && fcntl(file, F_GET_SEALS) == 0);
	return file;
}

static void a_memfd_has_flags_and_no_name(void)
{
	int file = memfd_create("", MFD_CLOEXEC);
	char name[251] = {0};
	struct stat status;

	CHECK(fcntl(file, F_GETFD) == FD_CLOEXEC && fcntl(file, F_GET_SEALS) == F_SEAL_SEAL);
	CHECK(fstat(file, &status) == 0 && status.st_nlink == 0 && S_ISREG(status.st_mode));
	CHECK_FAILS(fcntl(file, F_ADD_SEALS, F_SEAL_GROW), EPERM);
	CHECK_FAILS(linkat(file, "", AT_FDCWD, "/tmp/memfd", AT_EMPTY_PATH), EXDEV);
	CHECK_FAILS(fcntl(STDOUT_FILENO, F_GET_SEALS), EINVAL);
	CHECK_FAILS(memfd_create("flags", 0x100), EINVAL);
	CHECK_FAILS(syscall(SYS_memfd_create, NULL, 0), EFAULT);
	memset(name, 'n', 250);
	CHECK_FAILS(memfd_create(name, 0), EINVAL);
	CHECK(memfd_create(name + 1, 0) >= 0);
}

static void seals_fix_the_size(void)
{
	int file = sealable_file();

	CHECK(fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK) == 0 && ftruncate(file, 3 * PAGE) == 0);
	CHECK_FAILS(ftruncate(file, PAGE), EPERM);
	CHECK_FAILS(fcntl(file, F_ADD_SEALS, 0x1000), EINVAL);
	CHECK(fcntl(file, F_ADD_SEALS, F_SEAL_GROW | F_SEAL_SEAL) == 0);
	CHECK_FAILS(ftruncate(file, 4 * PAGE), EPERM);
	CHECK_FAILS(pwrite(file, "x", 1, 3 * PAGE), EPERM);
	CHECK_FAILS(fallocate(file, 0, 0, 4 * PAGE), EPERM);
	CHECK(ftruncate(file, 3 * PAGE) == 0 && pwrite(file, "x", 1, 0) == 1);
	CHECK_FAILS(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE), EPERM);
	CHECK(fcntl(file, F_GET_SEALS) == (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL));
}

static void seals_fix_the_content(void)
{
	int file = sealable_file();
	char *memory = mmap(NULL, 2 * PAGE, READ_WRITE, MAP_SHARED, file, 0);

	CHECK_FAILS(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE), EBUSY);
	CHECK(fcntl(file, F_ADD_SEALS, F_SEAL_FUTURE_WRITE) == 0);
	fill(memory, 2, 1);
	CHECK_FAILS(write(file, "x", 1), EPERM);
	CHECK_FAILS(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, PAGE), EPERM);
	CHECK_FAILS(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0), EPERM);

	char *reader = mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, file, 0);

	CHECK_FAILS(mprotect(reader, PAGE, READ_WRITE), EACCES);
	fill(mmap(NULL, 2 * PAGE, READ_WRITE, MAP_PRIVATE, file, 0), 2, 2);
	CHECK(is_filled(reader, 2, 1));
	CHECK(munmap(memory, 2 * PAGE) == 0 && munmap(reader, 2 * PAGE) == 0);
	CHECK(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE) == 0);
}

static void run_from_memfd(void)
{
	int original = open(program_path, O_RDONLY), file = memfd_create("program", MFD_CLOEXEC);
	char bytes[5000];

	for (ssize_t size; (size = read(original, bytes, sizeof(bytes))) > 0;)
		CHECK(write(file, bytes, size) == size);
	fexecve(file, (char *[]){"program", "exit", NULL}, (char *[]){NULL});
}

static void a_program_runs_from_a_memfd(void)
{
	CHECK(outcome(start_child(run_from_memfd)) == 42);
}

static void fill_by_name(void)
{
	int file = shm_open("/pages", O_RDWR, 0);
	char *memory = mmap(NULL, 30 * PAGE, READ_WRITE, MAP_SHARED, file, 0);

	fill(memory, 30, 1);
	page_out(memory, 30);
	CHECK(sem_post(sem_open("/filled", 0)) == 0);
}

static void strangers_meet_in_dev_shm(void)
{
	int file = shm_open("/pages", O_RDWR | O_CREAT | O_EXCL, 0600);
	sem_t *filled = sem_open("/filled", O_CREAT | O_EXCL, 0600, 0);

	CHECK(ftruncate(file, 30 * PAGE) == 0 && filled != SEM_FAILED);

	pid_t child = start_child(fill_by_name);

	CHECK(sem_timedwait(filled, &(struct timespec){time(NULL) + 60, 0}) == 0);
	CHECK(is_filled(mmap(NULL, 30 * PAGE, PROT_READ, MAP_SHARED, file, 0), 30, 1));
	CHECK(outcome(child) == 0 && shm_unlink("/pages") == 0 && sem_unlink("/filled") == 0);
	CHECK_FAILS(shm_open("/pages", O_RDWR, 0), ENOENT);
}

static struct shmid_ds status_of(int id)
{
	struct shmid_ds status;

	CHECK(shmctl(id, IPC_STAT, &status) == 0);
	return status;
}

static void fill_by_key(void)
{
	char *memory = shmat(shmget(KEY, 0, 0), NULL, 0);

	fill(memory, 30, 1);
	page_out(memory, 30);
}

static void a_segment_outlives_its_users_until_it_is_removed(void)
{
	CHECK_FAILS(shmget(KEY, PAGE, 0600), ENOENT);
	CHECK_FAILS(shmget(KEY, 0, IPC_CREAT), EINVAL);

	int id = shmget(KEY, 30 * PAGE - 1, IPC_CREAT | 0640);
	pid_t child = start_child(fill_by_key);

	CHECK_FAILS(shmget(KEY, PAGE, IPC_CREAT | IPC_EXCL), EEXIST);
	CHECK_FAILS(shmget(KEY, 30 * PAGE, 0), EINVAL);
	CHECK(outcome(child) == 0);

	struct shmid_ds status = status_of(id);

	CHECK(status.shm_segsz == 30 * PAGE - 1 && status.shm_nattch == 0);
	CHECK(status.shm_cpid == getpid() && status.shm_lpid == child);
	CHECK(status.shm_perm.__key == KEY && status.shm_perm.mode == 0640);

	char *memory = shmat(id, NULL, SHM_RDONLY);

	CHECK(shmctl(id, IPC_RMID, NULL) == 0 && status_of(id).shm_perm.mode == (SHM_DEST | 0640));
	CHECK_FAILS(shmget(KEY, 0, 0), ENOENT);
	CHECK(is_filled(memory, 30, 1) && faults(memory, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
	CHECK_FAILS(mprotect(memory, PAGE, READ_WRITE), EACCES);
	child = start_child(pause_for_ever);
	CHECK(status_of(id).shm_nattch == 2 && shmdt(memory) == 0 && status_of(id).shm_nattch == 1);
	CHECK(kill(child, SIGKILL) == 0 && outcome(child) == -SIGKILL);
	CHECK_FAILS(shmctl(id, IPC_STAT, &status), EINVAL);
}

static void a_segment_goes_where_it_is_told(void)
{
	int id = shmget(IPC_PRIVATE, 4 * PAGE, 0600);
	char *place = map_pages(5, MAP_PRIVATE);

	CHECK_FAILS(shmat(id, place, 0), EINVAL);
	CHECK_FAILS(shmat(id, place + 1, SHM_REMAP), EINVAL);
	CHECK_FAILS(shmat(id, NULL, SHM_REMAP), EINVAL);
	CHECK_FAILS(shmdt(place), EINVAL);
	CHECK(shmat(id, place, SHM_REMAP) == place && shmctl(id, IPC_RMID, NULL) == 0);
	CHECK_FAILS(shmdt(place + PAGE), EINVAL);
	CHECK(munmap(place, PAGE) == 0 && mprotect(place + 2 * PAGE, PAGE, PROT_READ) == 0);
	CHECK(shmdt(place) == 0 && faults(place + 3 * PAGE, PROT_READ, SIGSEGV, SEGV_MAPERR));
	fill(place + 4 * PAGE, 1, 1);
	CHECK_FAILS(shmat(id, NULL, 0), EINVAL);
}

static void segments_are_listed_changed_and_locked(void)
{
	int id = shmget(IPC_PRIVATE, 3 * PAGE, 0600);
	struct shmid_ds status = {.shm_perm = {.uid = 5, .mode = 07444}};
	struct shminfo limits;
	struct shm_info totals;
	bool is_listed = false;

	fill(shmat(id, NULL, 0), 2, 1);
	CHECK(shmctl(id, IPC_SET, &status) == 0 && shmctl(id, SHM_LOCK, NULL) == 0);
	CHECK(status_of(id).shm_perm.uid == 5 &&
	      status_of(id).shm_perm.mode == (SHM_LOCKED | 0444));
	CHECK(shmctl(0, IPC_INFO, (void *)&limits) >= 0 && limits.shmmni == 4096);
	for (int place = shmctl(0, SHM_INFO, (void *)&totals); place >= 0; place--)
		is_listed |= shmctl(place, SHM_STAT, &status) == id;
	CHECK(is_listed && totals.used_ids == 1 && totals.shm_tot == 3 && totals.shm_rss == 2);

	int listed_id, mode, size;

	CHECK(fscanf(fopen("/proc/sysvipc/shm", "r"), "%*[^\n] 0 %d %o %d", &listed_id,
	             (unsigned *)&mode, &size) == 3);
	CHECK(listed_id == id && mode == (SHM_LOCKED | 0444) && size == 3 * PAGE);
	CHECK_FAILS(shmctl(id, IPC_STAT, NULL), EFAULT);
	CHECK_FAILS(shmctl(id, 99, &status), EINVAL);
	CHECK(shmctl(id, IPC_RMID, NULL) == 0);
}

static void a_long_list_of_segments_is_whole(void)
{
	int ids[300], id;
	size_t listed = 0;
	FILE *list = fopen("/proc/sysvipc/shm", "r");

	for (size_t i = 0; i < 300; i++)
		CHECK((ids[i] = shmget(IPC_PRIVATE, 1, 0600)) >= 0);
	for (size_t i = 0; i < 300; i += 3)
		CHECK(shmctl(ids[i], IPC_RMID, NULL) == 0);
	while (fscanf(list, "%*[^\n] 0 %d", &id) == 1)
		listed++;
	for (size_t i = 0; i < 300; i++)
		CHECK(i % 3 == 0 || shmctl(ids[i], IPC_RMID, NULL) == 0);
	CHECK(listed == 200);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return 42;
	program_path = argv[0];
	RUN(a_memfd_has_flags_and_no_name);
	RUN(seals_fix_the_size);
	RUN(seals_fix_the_content);
	RUN(a_program_runs_from_a_memfd);
	RUN(strangers_meet_in_dev_shm);
	RUN(a_segment_outlives_its_users_until_it_is_removed);
	RUN(a_segment_goes_where_it_is_told);
	RUN(segments_are_listed_changed_and_locked);
	RUN(a_long_list_of_segments_is_whole);
	return failures != 0;
}
