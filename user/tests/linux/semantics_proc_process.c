/* The files of /proc on a process. Needs swap, and a file of two pages at ODD_PATH. */
#include "proc_files.h"

#include <pthread.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#define OWN_PATH "/bin/semantics_proc_process"
#define ODD_PATH "/odd\nname"

/* Fields of the file `stat`, as proc(5) numbers them. */
enum {
	STATE = 3,
	PARENT,
	MINOR_FAULTS = 10,
	USER_TIME = 14,
	THREADS = 20,
	VIRTUAL_BYTES = 23,
	RESIDENT_PAGES,
	WAIT_STATUS = 52,
};

static const char *stat_field(pid_t pid, int number)
{
	const char *at = strrchr(text_of(file_of(pid, "stat")), ')');

	CHECK(count_of(at, ' ') == WAIT_STATUS - 2);
	for (int field = 2; field < number; field++)
		at = strchr(at, ' ') + 1;
	return at;
}

static long stat_number(pid_t pid, int number)
{
	return strtol(stat_field(pid, number), NULL, 10);
}

static void await_state(pid_t pid, char state)
{
	for (int tries = 0; *stat_field(pid, STATE) != state; tries++) {
		CHECK(tries < 3000);
		sleep_ms(10);
	}
}

static long status(const char *label)
{
	return figure(text_of("/proc/self/status"), label);
}

/* What a file says from the line of the region that has `address` on. */
static const char *region_in(const char *path, const void *address)
{
	for (const char *line = text_of(path); *line; line = strchr(line, '\n') + 1) {
		char *rest;
		uintptr_t start = strtoul(line, &rest, 16);

		if (*rest == '-' && start <= (uintptr_t)address &&
		    strtoul(rest + 1, NULL, 16) > (uintptr_t)address)
			return line;
	}
	CHECK(false);
	return NULL;
}

static bool is_named(const void *address, const char *name)
{
	const char *line = region_in("/proc/self/maps", address);

	return strncmp(line + 73, name, strlen(name)) == 0 && line[73 + strlen(name)] == '\n';
}

static long smaps(const void *address, const char *label)
{
	return figure(region_in("/proc/self/smaps", address), label);
}

/* Between two holes, so that it joins no neighbour. */
static char *map_apart(size_t pages, int sharing)
{
	char *memory = map_pages(pages + 2, sharing) + PAGE;

	CHECK(munmap(memory - PAGE, PAGE) == 0 && munmap(memory + pages * PAGE, PAGE) == 0);
	return memory;
}

static void maps_describes_each_kind_of_region(void)
{
	int file = open(ODD_PATH, O_RDONLY);
	char *anonymous = map_apart(3, MAP_PRIVATE);
	char *mapped = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, PAGE);
	char line[128];
	struct stat identity;

	CHECK(mprotect(anonymous + PAGE, PAGE, PROT_NONE) == 0 && fstat(file, &identity) == 0);
	snprintf(line, sizeof(line), "%08lx-%08lx ---p 00000000 00:00 0 \n",
	         (uintptr_t)anonymous + PAGE, (uintptr_t)anonymous + 2 * PAGE);
	CHECK(strstr(text_of("/proc/self/maps"), line));
	snprintf(line, sizeof(line), "%08lx-%08lx r--p 00001000 00:%02lx %lu ", (uintptr_t)mapped,
	         (uintptr_t)mapped + PAGE, identity.st_dev, identity.st_ino);
	CHECK(strstr(text_of("/proc/self/maps"), line));

	CHECK(is_named(mapped, "/odd\\012name"));
	CHECK(is_named(map_apart, OWN_PATH));
	CHECK(is_named((char *)sbrk(0) - 1, "[heap]"));
	CHECK(is_named(line, "[stack]"));
	CHECK(is_named(map_pages(1, MAP_SHARED), "/dev/zero (deleted)"));
}

static void a_mapped_file_is_named_as_it_is_now(void)
{
	int file = open("/tmp/first", O_RDWR | O_CREAT, 0666), nameless = memfd_create("a\nb", 0);
	char *mapped = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0);

	CHECK(is_named(mapped, "/tmp/first") && mkdir("/tmp/folder", 0777) == 0);
	CHECK(rename("/tmp/first", "/tmp/folder/second") == 0);
	CHECK(is_named(mapped, "/tmp/folder/second") && unlink("/tmp/folder/second") == 0);
	CHECK(rmdir("/tmp/folder") == 0 && strstr(text_of("/proc/self/maps"), " (deleted)\n"));
	CHECK(is_named(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, nameless, 0),
	               "/memfd:a\\012b (deleted)"));
}

/* glibc looks in maps for where the first thread's stack may grow. */
static void a_grown_stack_is_one_region(void)
{
	volatile char deep[1 << 20];
	pthread_attr_t attributes;
	size_t size;

	deep[0] = 1;
	CHECK(is_named((char *)deep, "[stack]") && status("VmStk:") >= 1024);
	CHECK(pthread_getattr_np(pthread_self(), &attributes) == 0);
	CHECK(pthread_attr_getstacksize(&attributes, &size) == 0 && size > 7 << 20);
}

static void reads_of_any_size_give_one_text(void)
{
	static char pieces[TEXT_SIZE];
	char *memory = map_apart(300, MAP_PRIVATE);
	int file = open("/proc/self/maps", O_RDONLY);
	ssize_t size = 0, count;

	for (int page = 0; page < 300; page += 2)
		CHECK(mprotect(memory + page * PAGE, PAGE, PROT_READ) == 0);
	while ((count = read(file, pieces + size, size % 97 + 1)) > 0)
		size += count;
	CHECK(count_of(pieces, '\n') > 300 && strcmp(pieces, text_of("/proc/self/maps")) == 0);
	CHECK(pread(file, pieces, 10, 5000) == 10);
	CHECK(memcmp(pieces, text_of("/proc/self/maps") + 5000, 10) == 0);
}

static void smaps_counts_pages(void)
{
	char *memory = map_apart(200, MAP_PRIVATE);

	fill(memory, 100, 1);
	CHECK(is_zero(memory + 180 * PAGE, 20 * PAGE));
	CHECK(smaps(memory, "Size:") == 800 && smaps(memory, "Rss:") == 400);
	CHECK(smaps(memory, "Anonymous:") == 400 && smaps(memory, "Private_Dirty:") == 400);
	CHECK(strstr(region_in("/proc/self/smaps", memory), "VmFlags: rd wr mr mw me "));

	page_out(memory, 40);
	CHECK(smaps(memory, "Rss:") == 240 && smaps(memory, "Swap:") == 160);
	CHECK(figure(text_of("/proc/self/smaps_rollup"), "Swap:") == 160);

	pid_t child = start_child(pause_for_ever);

	fill(memory + 80 * PAGE, 20, 2);
	CHECK(smaps(memory, "Shared_Dirty:") == 160 && smaps(memory, "Private_Dirty:") == 80);
	CHECK(smaps(memory, "Pss:") == 160 && smaps(memory, "SwapPss:") == 80);
	CHECK(kill(child, SIGKILL) == 0 && outcome(child) == -SIGKILL);

	CHECK(mlock(memory, 200 * PAGE) == 0 && smaps(memory, "Locked:") == 800);
	CHECK(figure(text_of("/proc/self/smaps_rollup"), "Locked:") == 800 &&
	      status("VmLck:") == 800);
}

static char *shared_memory;

static void finds_none_of_it_mapped(void)
{
	CHECK(smaps(shared_memory, "Rss:") == 0);
	CHECK(is_filled(shared_memory, 64, 1));
	CHECK(smaps(shared_memory, "Rss:") == 256 && smaps(shared_memory, "Pss:") == 128);
}

static void shared_pages_count_where_they_are_mapped(void)
{
	shared_memory = map_apart(64, MAP_SHARED);
	fill(shared_memory, 64, 1);
	CHECK(smaps(shared_memory, "Pss:") == 256 && smaps(shared_memory, "Anonymous:") == 0);
	CHECK(outcome(start_child(finds_none_of_it_mapped)) == 0);
}

/* Linux counts resident pages in batches. */
static bool is_about(long kib, long expected)
{
	return labs(kib - expected) < 600;
}

static void status_follows_memory(void)
{
	long size = status("VmSize:"), data = status("VmData:"), anonymous = status("RssAnon:");
	char *memory = map_pages(1024, MAP_PRIVATE);

	CHECK(status("VmSize:") == size + 4096 && status("VmData:") == data + 4096);
	fill(memory, 1024, 1);
	fill(map_pages(512, MAP_SHARED), 512, 2);
	CHECK(is_about(status("RssAnon:"), anonymous + 4096) &&
	      is_about(status("RssShmem:"), 2048));

	const char *text = text_of("/proc/self/status");
	long resident = figure(text, "VmRSS:");

	CHECK(resident ==
	      figure(text, "RssAnon:") + figure(text, "RssFile:") + figure(text, "RssShmem:"));
	CHECK(is_about(stat_number(getpid(), RESIDENT_PAGES) * 4, resident));
	CHECK(stat_number(getpid(), VIRTUAL_BYTES) == status("VmSize:") * 1024);
	CHECK(strtol(text_of("/proc/self/statm"), NULL, 10) * 4 == status("VmSize:"));
	page_out(memory, 512);
	CHECK(is_about(status("VmSwap:"), 2048) && is_about(status("VmRSS:"), resident - 2048));
}

static void peaks_outlast_the_memory(void)
{
	long size = status("VmSize:");
	char *memory = map_pages(2048, MAP_PRIVATE);
	struct rusage usage;

	fill(memory, 2048, 1);
	CHECK(munmap(memory, 2048 * PAGE) == 0);
	CHECK(getrusage(RUSAGE_SELF, &usage) == 0 && usage.ru_maxrss > 7600);
	CHECK(status("VmPeak:") == size + 8192 && status("VmHWM:") > 7600 &&
	      status("VmRSS:") < 2048);
}

/* Nobody looks while the memory is there, and only the last two mappings exist together. */
static void the_resident_peak_counts_shared_pages_that_nobody_saw(void)
{
	long before = status("VmRSS:");
	struct rusage usage;

	for (int round = 0; round < 2; round++) {
		char *shared = map_pages(1024, MAP_SHARED), *own = map_pages(1024, MAP_PRIVATE);

		fill(shared, 1024, 1);
		fill(own, round * 512, 2);
		CHECK(is_zero(own + 512 * PAGE, 512 * PAGE));
		CHECK(munmap(shared, 1024 * PAGE) == 0 && munmap(own, 1024 * PAGE) == 0);
	}
	CHECK(is_about(status("VmHWM:"), before + 6144));
	CHECK(getrusage(RUSAGE_SELF, &usage) == 0 && is_about(usage.ru_maxrss, before + 6144));
}

static void stat_follows_a_process_to_its_end(void)
{
	pid_t child = start_child(pause_for_ever);
	int file = open(file_of(child, "stat"), O_RDONLY);
	char byte;

	CHECK(*stat_field(getpid(), STATE) == 'R' && stat_number(getpid(), MINOR_FAULTS) > 0);
	CHECK(is_listed("/proc", child) && stat_number(child, PARENT) == getpid());
	await_state(child, 'S');
	CHECK(kill(child, SIGSTOP) == 0);
	await_state(child, 'T');
	CHECK(kill(child, SIGKILL) == 0);
	await_state(child, 'Z');
	CHECK(stat_number(child, WAIT_STATUS) == SIGKILL && stat_number(child, VIRTUAL_BYTES) == 0);
	CHECK(!strstr(text_of(file_of(child, "status")), "VmSize"));
	CHECK(!*text_of(file_of(child, "maps")) && !*text_of(file_of(child, "cmdline")));
	CHECK_FAILS(readlink(file_of(child, "exe"), &byte, 1), ENOENT);

	CHECK(outcome(child) == -SIGKILL && !is_listed("/proc", child));
	CHECK_FAILS(read(file, &byte, 1), ESRCH);
	CHECK_FAILS(open(file_of(child, "stat"), O_RDONLY), ENOENT);
	CHECK_FAILS(open("/proc/0", O_RDONLY), ENOENT);
	CHECK_FAILS(open("/proc/4294967298", O_RDONLY), ENOENT);
}

static void *compute_and_look(void *unused)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/task/%d/status", gettid());
	CHECK(figure(text_of(path), "Pid:") == gettid() &&
	      figure(text_of(path), "Tgid:") == getpid());
	CHECK(is_listed("/proc/self/task", gettid()) && is_listed("/proc/self/task", getpid()));
	CHECK(stat_number(getpid(), THREADS) == 2);
	while (stat_number(getpid(), USER_TIME) < 3) {
		for (volatile int i = 0; i < 1000000; i++)
			continue;
	}
	return NULL;
}

static void threads_are_listed_and_their_time_stays(void)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, compute_and_look, NULL) == 0);
	CHECK(pthread_join(thread, NULL) == 0 && stat_number(getpid(), USER_TIME) >= 3);
}

static void a_name_cannot_forge_a_line(void)
{
	char name[16];

	CHECK(prctl(PR_SET_NAME, "\\) %s\nPid:\t1") == 0);
	CHECK(strstr(text_of("/proc/self/status"), "Name:\t\\\\) %s\\nPid:\t1\n"));
	CHECK(status("Pid:") == getpid() && stat_number(getpid(), PARENT) == getppid());
	CHECK(put("/proc/self/comm", "longer than fifteen") == 0 && prctl(PR_GET_NAME, name) == 0);
	CHECK(strcmp(name, "longer than fif") == 0);
	CHECK(strcmp(text_of("/proc/self/comm"), "longer than fif\n") == 0);
	CHECK_FAILS(put(file_of(getppid(), "comm"), "other"), EINVAL);
}

static void links_lead_to_the_caller_and_its_files(void)
{
	char target[64] = "", path[64];

	CHECK(readlink("/proc/self", target, sizeof(target)) > 0 &&
	      strtol(target, NULL, 10) == getpid());
	CHECK(readlink("/proc/self/exe", target, sizeof(target)) > 0 &&
	      strcmp(target, OWN_PATH) == 0);
	CHECK(readlink("/proc/self/exe", target, 3) == 3);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", open("/proc/self/comm", O_RDONLY));
	CHECK(strcmp(text_of(path), "semantics_proc_\n") == 0);
	CHECK(dup2(open(OWN_PATH, O_RDONLY), 77) == 77 && is_listed("/proc/self/fd", 77));
	CHECK(readlink("/proc/self/fd/77", path, sizeof(path)) == strlen(OWN_PATH));
	CHECK(close(77) == 0 && !is_listed("/proc/self/fd", 77) &&
	      access("/proc/self/fd/0", F_OK) == 0);
	CHECK(chdir("/proc/self/task") == 0 && getcwd(path, sizeof(path)));
	CHECK(strcmp(path, file_of(getpid(), "task")) == 0);
}

#define ARGUMENTS "again\0two words\0\0last"

static void run_again(void)
{
	execl("/proc/self/exe", "again", "two words", "", "last", NULL);
	CHECK(false);
}

static void check_what_was_inherited(void)
{
	CHECK(memcmp(text_of("/proc/self/cmdline"), ARGUMENTS "\0", sizeof(ARGUMENTS) + 1) == 0);
	CHECK(strcmp(text_of("/proc/self/oom_score_adj"), "300\n") == 0);
}

static void arguments_and_oom_score_adj_pass_to_a_new_program(void)
{
	CHECK(put("/proc/self/oom_score_adj", " 300\n") == 0);
	CHECK(outcome(start_child(run_again)) == 0);
}

static long score_at(const char *adjustment)
{
	CHECK(put("/proc/self/oom_score_adj", adjustment) == 0);
	return strtol(text_of("/proc/self/oom_score"), NULL, 10);
}

static void oom_score_follows_its_adjustment(void)
{
	long usual = score_at("0");

	CHECK(usual >= 666 && usual < 680 && labs(score_at("300") - usual - 200) <= 2);
	CHECK(score_at("-1000") == 0 && labs(score_at("+0") - usual) <= 2);
	CHECK_FAILS(put("/proc/self/oom_score_adj", "1001"), EINVAL);
	CHECK_FAILS(put("/proc/self/oom_score_adj", "1x"), EINVAL);
}

static void map_files_and_end(void)
{
	int file = open(ODD_PATH, O_RDONLY);

	for (int i = 0; i < 20; i++)
		CHECK(munmap(mmap(NULL, 2 * PAGE, PROT_READ, MAP_PRIVATE, file, 0), PAGE) == 0);
}

static void processes_may_end_while_they_are_read(void)
{
	static const char *const names[] = {"smaps",     "status", "smaps_rollup", "cmdline",
	                                    "oom_score", "stat",   "exe"};

	CHECK(signal(SIGCHLD, SIG_IGN) != SIG_ERR);
	for (int round = 0; round < 70; round++) {
		pid_t child = start_child(map_files_and_end);

		while (kill(child, 0) == 0)
			try_text_of(file_of(child, names[round % 7]));
	}
}

int main(int argc, char **argv)
{
	if (argc > 1) {
		check_what_was_inherited();
		return 0;
	}
	RUN(maps_describes_each_kind_of_region);
	RUN(a_mapped_file_is_named_as_it_is_now);
	RUN(a_grown_stack_is_one_region);
	RUN(reads_of_any_size_give_one_text);
	RUN(smaps_counts_pages);
	RUN(shared_pages_count_where_they_are_mapped);
	RUN(status_follows_memory);
	RUN(peaks_outlast_the_memory);
	RUN(the_resident_peak_counts_shared_pages_that_nobody_saw);
	RUN(stat_follows_a_process_to_its_end);
	RUN(threads_are_listed_and_their_time_stays);
	RUN(a_name_cannot_forge_a_line);
	RUN(links_lead_to_the_caller_and_its_files);
	RUN(arguments_and_oom_score_adj_pass_to_a_new_program);
	RUN(oom_score_follows_its_adjustment);
	RUN(processes_may_end_while_they_are_read);
	return failures > 0;
}
