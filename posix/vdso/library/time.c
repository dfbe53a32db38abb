/* The vDSO's functions. They run in the program, and have the names that Linux gives them. */
#include "posix/vdso/page.h"

#define SYS_CLOCK_GETTIME 113

#define WALL_CLOCKS (BIT(CLOCK_REALTIME) | BIT(CLOCK_REALTIME_COARSE))
#define BOOT_CLOCKS                                                                                \
	(BIT(CLOCK_MONOTONIC) | BIT(CLOCK_MONOTONIC_RAW) | BIT(CLOCK_MONOTONIC_COARSE) |           \
	 BIT(CLOCK_BOOTTIME))

/* The linker script puts this at the library's start. */
extern const struct vdso_page own_page __attribute__((visibility("hidden")));

int vdso_clock_gettime(int clock, uint64_t time[2]) __asm__("__kernel_clock_gettime");
int vdso_gettimeofday(uint64_t time[2], int zone[2]) __asm__("__kernel_gettimeofday");

static int ask_kernel(int clock, const uint64_t time[2])
{
	register long result __asm__("x0") = clock;
	register const uint64_t *argument __asm__("x1") = time;
	register long number __asm__("x8") = SYS_CLOCK_GETTIME;

	__asm__ volatile("svc #0" : "+r"(result) : "r"(argument), "r"(number) : "memory");
	return (int)result;
}

static void read_clock(bool is_wall_clock, uint64_t unit_ns, uint64_t time[2])
{
	uint64_t now_ns = counter_read_ns(&own_page.scale);

	if (is_wall_clock)
		now_ns += own_page.wall_clock_at_boot_ns;
	time[0] = now_ns / NS_PER_SECOND;
	time[1] = now_ns % NS_PER_SECOND / unit_ns;
}

int vdso_clock_gettime(int clock, uint64_t time[2])
{
	if ((unsigned)clock > CLOCK_BOOTTIME || !(BIT(clock) & (WALL_CLOCKS | BOOT_CLOCKS)))
		return ask_kernel(clock, time);
	read_clock(BIT(clock) & WALL_CLOCKS, 1, time);
	return 0;
}

int vdso_gettimeofday(uint64_t time[2], int zone[2])
{
	if (time)
		read_clock(true, NS_PER_US, time);
	if (zone)
		zone[0] = zone[1] = 0;
	return 0;
}
