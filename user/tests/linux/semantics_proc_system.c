/* The files of /proc on the whole system, and its settings. Needs swap, and a volume at /boot. */
#include "proc_files.h"

#include <regex.h>
#include <sched.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

#define KIB_PER_PAGE 4L

/* Enough to stand out from what Linux's counters, which are batched, have yet to hear of. */
#define MANY_PAGES 1024

static bool matches(const char *path, const char *pattern)
{
	regex_t compiled;

	CHECK(regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB) == 0);
	return regexec(&compiled, text_of(path), 0, NULL, 0) == 0;
}

static long meminfo(const char *label)
{
	return figure(text_of("/proc/meminfo"), label);
}

static bool is_about_many_pages(long kib)
{
	return kib > MANY_PAGES * KIB_PER_PAGE * 3 / 4 && kib < MANY_PAGES * KIB_PER_PAGE * 5 / 4;
}

static void files_have_their_formats(void)
{
#define AVERAGES "avg10=[0-9]+\\.[0-9]{2} avg60=[0-9]+\\.[0-9]{2} avg300=[0-9]+\\.[0-9]{2}"
	CHECK(matches("/proc/meminfo", "^MemTotal: {7}[ 0-9]{8} kB\nMemFree: {8}[ 0-9]{8} kB\n"
	                               "([A-Za-z0-9_()]+: +[0-9]+( kB)?\n)+$"));
	CHECK(matches("/proc/vmstat", "^nr_free_pages [0-9]+\n([a-z0-9_]+ [0-9]+\n)+$"));
	CHECK(matches("/proc/swaps",
	              "^Filename\t{4}Type\t\tSize\t\tUsed\t\tPriority\n"
	              "/dev/vd[a-z] {32}partition\t[0-9]+\t\t[0-9]+\t\t-?[0-9]+\n$"));
	CHECK(matches("/proc/pressure/memory",
	              "^some " AVERAGES " total=[0-9]+\nfull " AVERAGES " total=[0-9]+\n$"));
	CHECK(matches("/proc/stat", "^cpu ( [0-9]+){10}\n(cpu[0-9]( [0-9]+){10}\n)+intr[ 0-9]+\n"
	                            "ctxt [0-9]+\nbtime [0-9]+\nprocesses [0-9]+\n"
	                            "procs_running [1-9][0-9]*\nprocs_blocked [0-9]+\n"));
	CHECK(matches("/proc/uptime", "^[0-9]+\\.[0-9]{2} [0-9]+\\.[0-9]{2}\n$"));
	CHECK(matches("/proc/loadavg", "^([0-9]+\\.[0-9]{2} ){3}[1-9][0-9]*/[0-9]+ [0-9]+\n$"));
	CHECK(matches("/proc/cpuinfo",
	              "^processor\t: 0\n.*Features\t: fp asimd.*CPU part\t: 0xd03\n"));
	CHECK(matches("/proc/mounts",
	              "\nproc /proc proc rw[^ ]* 0 0\n.*/dev/vd[a-z]1 /boot vfat rw"));
	CHECK(matches("/proc/version", "^Linux version 6\\."));
}

static void files_agree_with_the_calls(void)
{
	struct sysinfo system;
	struct utsname names;
	cpu_set_t cpus;

	CHECK(sysinfo(&system) == 0 && uname(&names) == 0);
	CHECK(meminfo("MemTotal:") * 1024UL == system.totalram * system.mem_unit);
	CHECK(meminfo("SwapTotal:") * 1024UL == system.totalswap * system.mem_unit);
	CHECK(meminfo("MemAvailable:") < meminfo("MemTotal:"));
	CHECK(labs(strtol(text_of("/proc/uptime"), NULL, 10) - system.uptime) < 30);
	CHECK(labs(figure(text_of("/proc/stat"), "btime") + system.uptime - time(NULL)) < 30);
	CHECK(strncmp(text_of("/proc/sys/kernel/osrelease"), names.release,
	              strlen(names.release)) == 0);
	CHECK(strtol(text_of("/proc/sys/kernel/pid_max"), NULL, 10) > getpid());
	CHECK(sched_getaffinity(0, sizeof(cpus), &cpus) == 0 &&
	      get_nprocs_conf() == CPU_COUNT(&cpus));
	CHECK(access("/sys/devices/system/cpu/cpu0", X_OK) == 0);
}

static void meminfo_follows_memory(void)
{
	long anonymous = meminfo("AnonPages:"), shared = meminfo("Shmem:");
	long committed = meminfo("Committed_AS:"), locked = meminfo("Mlocked:");
	char *memory = map_pages(MANY_PAGES, MAP_PRIVATE);

	CHECK(meminfo("Committed_AS:") > committed);
	fill(memory, MANY_PAGES, 1);
	fill(map_pages(MANY_PAGES, MAP_SHARED), MANY_PAGES, 2);
	CHECK(is_about_many_pages(meminfo("AnonPages:") - anonymous));
	CHECK(is_about_many_pages(meminfo("Shmem:") - shared));
	CHECK(mlock(memory, MANY_PAGES * PAGE) == 0);
	CHECK(is_about_many_pages(meminfo("Mlocked:") - locked));
}

static void counters_follow_paging(void)
{
	long outs = figure(text_of("/proc/vmstat"), "pswpout "), swap_free = meminfo("SwapFree:");
	char *memory = map_pages(MANY_PAGES, MAP_PRIVATE);

	fill(memory, MANY_PAGES, 1);
	page_out(memory, MANY_PAGES);
	CHECK(is_about_many_pages((figure(text_of("/proc/vmstat"), "pswpout ") - outs) *
	                          KIB_PER_PAGE));
	CHECK(is_about_many_pages(swap_free - meminfo("SwapFree:")));
}

static void computing_counts_as_user_time(void)
{
	long ticks = figure(text_of("/proc/stat"), "cpu ");

	while (figure(text_of("/proc/stat"), "cpu ") < ticks + 3) {
		for (volatile int i = 0; i < 1000000; i++)
			continue;
	}
}

static void a_file_is_made_afresh_from_its_start(void)
{
	int file = open("/proc/stat", O_RDONLY);
	char before[1024] = "", after[1024] = "";

	CHECK(read(file, before, sizeof(before) - 1) > 0);
	CHECK(outcome(start_child(files_agree_with_the_calls)) == 0);
	CHECK(lseek(file, 0, SEEK_SET) == 0 && read(file, after, sizeof(after) - 1) > 0);
	CHECK(figure(after, "processes") > figure(before, "processes"));
	CHECK(pread(file, after, 1, 1 << 20) == 0);
}

static void misuse_is_refused(void)
{
	int file = open("/proc/meminfo", O_RDONLY);
	struct stat status;

	CHECK(fstat(file, &status) == 0 && status.st_mode == (S_IFREG | 0444) &&
	      status.st_size == 0);
	CHECK(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, 0) == MAP_FAILED);
	CHECK_FAILS(syscall(SYS_read, file, PAGE, 1), EFAULT);
	CHECK(put("/proc/meminfo", "1") < 0 && unlink("/proc/meminfo") < 0);
	CHECK(mkdir("/proc/new", 0777) < 0 && creat("/proc/new", 0666) < 0);
	CHECK_FAILS(open("/proc/meminfo", O_DIRECTORY), ENOTDIR);
	CHECK_FAILS(put("/proc/sys/kernel/osrelease", "7"), EACCES);
	CHECK_FAILS(open("/proc/sys/vm/drop_caches", O_RDONLY), EACCES);
	CHECK_FAILS(put("/proc/sys/vm/drop_caches", "0"), EINVAL);
	CHECK_FAILS(put("/proc/sys/vm/overcommit_memory", "3"), EINVAL);
	CHECK_FAILS(put("/proc/sys/vm/max_map_count", "many"), EINVAL);
}

static void strict_accounting_refuses_more_than_the_limit(void)
{
	size_t size = meminfo("CommitLimit:") * 1024 + PAGE;

	CHECK(access("/proc/sys/vm/overcommit_memory", W_OK) == 0);
	CHECK(put("/proc/sys/vm/overcommit_memory", "2\n") == 0);
	CHECK(strcmp(text_of("/proc/sys/vm/overcommit_memory"), "2\n") == 0);
	CHECK(mmap(NULL, size, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
	map_pages(size / PAGE / 2, MAP_PRIVATE);
	CHECK(put("/proc/sys/vm/overcommit_memory", "1") == 0);
	map_pages(size / PAGE * 4, MAP_PRIVATE);
}

static void max_map_count_limits_regions(void)
{
	char *memory = map_pages(200, MAP_PRIVATE);
	int page = 0;

	CHECK(strcmp(text_of("/proc/sys/vm/max_map_count"), "65530\n") == 0);
	CHECK(put("/proc/sys/vm/max_map_count", "64") == 0);
	while (page < 200 && mprotect(memory + page * PAGE, PAGE, PROT_READ) == 0)
		page += 2;
	CHECK(put("/proc/sys/vm/max_map_count", "65530") == 0);
	CHECK(page < 200 && abs(count_of(text_of("/proc/self/maps"), '\n') - 64) <= 1);
}

static void drop_caches_spares_what_is_dirty_or_mapped(void)
{
	int file = open("/boot/cached", O_RDWR | O_CREAT, 0666);
	char *content = map_pages(MANY_PAGES, MAP_PRIVATE);
	char *mapped = mmap(NULL, MANY_PAGES * PAGE, PROT_READ, MAP_SHARED, file, 0);
	unsigned char resident[MANY_PAGES];

	fill(content, MANY_PAGES, 1);
	CHECK(write(file, content, MANY_PAGES * PAGE) == MANY_PAGES * PAGE && fsync(file) == 0);
	CHECK(pwrite(file, content, PAGE, 0) == PAGE);
	CHECK(mapped[(MANY_PAGES - 1) * PAGE] == content[(MANY_PAGES - 1) * PAGE]);

	long cached = meminfo("Cached:");

	CHECK(put("/proc/sys/vm/drop_caches", "3") == 0);
	CHECK(cached - meminfo("Cached:") > MANY_PAGES * KIB_PER_PAGE / 2);
	CHECK(mincore(mapped, MANY_PAGES * PAGE, resident) == 0);
	CHECK(resident[0] && !resident[MANY_PAGES / 2] && resident[MANY_PAGES - 1]);
	CHECK(is_filled(mapped, MANY_PAGES, 1) && unlink("/boot/cached") == 0);
}

int main(void)
{
	RUN(files_have_their_formats);
	RUN(files_agree_with_the_calls);
	RUN(meminfo_follows_memory);
	RUN(counters_follow_paging);
	RUN(computing_counts_as_user_time);
	RUN(a_file_is_made_afresh_from_its_start);
	RUN(misuse_is_refused);
	RUN(strict_accounting_refuses_more_than_the_limit);
	RUN(max_map_count_limits_regions);
	RUN(drop_caches_spares_what_is_dirty_or_mapped);
	return failures > 0;
}
