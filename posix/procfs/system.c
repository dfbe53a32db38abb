/* The files on the machine, apart from its memory: what tools read before they show any. */
#include "fs/mount.h"
#include "hal/aarch64/hwcap.h"
#include "kernel/activity.h"
#include "kernel/wall_clock.h"
#include "posix/proc/kernel_names.h"
#include "posix/procfs/averages.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

/* In ticks. */
struct cpu_times {
	uint64_t user, system, idle;
};

/* A tick counts whole when it ends, which must not make the idle time run backwards. */
static struct cpu_times times_of(unsigned cpu)
{
	static uint64_t idle[MAX_CPUS];
	uint64_t user = activities[cpu].user_ns / NS_PER_TICK;
	uint64_t busy = MAX(activities[cpu].busy_ns / NS_PER_TICK, user);
	uint64_t all = MAX(clock_now_ns() / NS_PER_TICK, busy);

	idle[cpu] = MAX(idle[cpu], all - busy);
	return (struct cpu_times){.user = user, .system = busy - user, .idle = idle[cpu]};
}

/* Fills in each core's, and returns their sum. */
static struct cpu_times times_of_all(struct cpu_times each[MAX_CPUS])
{
	struct cpu_times sum = {0};

	for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
		each[cpu] = times_of(cpu);
		sum.user += each[cpu].user;
		sum.system += each[cpu].system;
		sum.idle += each[cpu].idle;
	}
	return sum;
}

static void print_times(struct report *report, struct cpu_times times)
{
	report_print(report, " %lu 0 %lu %lu 0 0 0 0 0 0\n", times.user, times.system, times.idle);
}

static int show_stat(struct report *report)
{
	struct thread_census threads = subject_count_threads();
	struct cpu_times each[MAX_CPUS] = {0};
	uint64_t interrupts = 0, switches = 0;

	report_print(report, "cpu ");
	print_times(report, times_of_all(each));
	for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
		report_print(report, "cpu%u", cpu);
		print_times(report, each[cpu]);
		interrupts += activities[cpu].interrupts;
		switches += activities[cpu].switches;
	}
	report_print(report, "intr %lu\nctxt %lu\nbtime %lu\nprocesses %lu\n", interrupts, switches,
	             wall_clock_at_boot_ns() / NS_PER_SECOND, tasks_started);
	report_print(report, "procs_running %u\nprocs_blocked %u\n", threads.running,
	             threads.blocked);
	return 0;
}

static int show_uptime(struct report *report)
{
	struct cpu_times each[MAX_CPUS];
	uint64_t idle = times_of_all(each).idle, all = clock_now_ns() / NS_PER_TICK;

	_Static_assert(CLOCK_TICKS_PER_SECOND == 100, "a tick is a hundredth");
	report_print(report, "%lu.%02lu %lu.%02lu\n", all / 100, all % 100, idle / 100, idle % 100);
	return 0;
}

static int show_loadavg(struct report *report)
{
	struct averages load = averages_of_load();

	for (int span = 0; span < AVERAGE_SPANS; span++)
		report_print(report, "%lu.%02lu ",
		             AVERAGE_PARTS(load.over[span] + AVERAGE_ONE / 200));
	report_print(report, "%u/%u %d\n", subject_count_threads().running, task_total(),
	             latest_id);
	return 0;
}

static int show_cpuinfo(struct report *report)
{
	for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
		uint32_t model = cpu_model(cpu);

		report_print(report, "processor\t: %u\nFeatures\t:", cpu);
		for (uint64_t rest = hwcaps(); rest; rest &= rest - 1)
			report_print(report, " %s", hwcap_name(__builtin_ctzl(rest)));
		report_print(report, "\nCPU implementer\t: 0x%02x\nCPU architecture: 8\n",
		             model >> 24);
		report_print(report,
		             "CPU variant\t: 0x%x\nCPU part\t: 0x%03x\nCPU revision\t: %u\n\n",
		             model >> 20 & 0xf, model >> 4 & 0xfff, model & 0xf);
	}
	return 0;
}

static int show_cpu_list(struct report *report)
{
	report_print(report, cpu_count() > 1 ? "0-%u\n" : "%u\n", cpu_count() - 1);
	return 0;
}

int show_mounts(struct report *report)
{
	const struct mount *mount;

	for (unsigned i = 0; (mount = mount_at(i)); i++) {
		struct vnode_status root;

		vnode_get_status(mount->root, &root);
		report_print(report, "%s %s %s %s 0 0\n", mount->source, mount->path, mount->type,
		             vnode_is_read_only(mount->root) && root.volume != VOLUME_PROC ? "ro"
		                                                                           : "rw");
	}
	return 0;
}

const struct entry system_entries[] = {
	{"cpuinfo", .show = show_cpuinfo},
	{"loadavg", .show = show_loadavg},
	{"mounts", .show = show_mounts},
	{"stat", .show = show_stat},
	{"uptime", .show = show_uptime},
	{"version", .show = show_text,
         .text = KERNEL_TYPE " version " KERNEL_RELEASE " " KERNEL_VERSION},
	{0},
};

/* `ps` finds the name of a process's terminal here. */
const struct entry tty_entries[] = {
	{"drivers", .show = show_text,
         .text = "/dev/console         /dev/console    5       1 system:console"},
	{0},
};

const struct entry cpu_list_entries[] = {
	{"online", .show = show_cpu_list},
	{"possible", .show = show_cpu_list},
	{"present", .show = show_cpu_list},
	{0},
};
