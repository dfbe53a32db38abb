/* The time of day, as an offset from the time since boot. */
#include "kernel/wall_clock.h"

#include "hal/aarch64/clock.h"
#include "kernel/mutex.h"
#include "lib/errno.h"

static uint64_t boot_ns;
static void (*watcher)(void);
static struct mutex lock; /* so that the copy ends up with the last setting too */

uint64_t wall_clock_ns(void)
{
	return wall_clock_at_boot_ns() + clock_now_ns();
}

uint64_t wall_clock_at_boot_ns(void)
{
	return __atomic_load_n(&boot_ns, __ATOMIC_RELAXED);
}

int wall_clock_set(uint64_t wall_ns)
{
	uint64_t now_ns = clock_now_ns();

	if (wall_ns < now_ns || wall_ns > INT64_MAX)
		return -EINVAL;
	mutex_lock(&lock);
	__atomic_store_n(&boot_ns, wall_ns - now_ns, __ATOMIC_RELAXED);
	if (watcher)
		watcher();
	mutex_unlock(&lock);
	return 0;
}

void wall_clock_watch(void (*changed)(void))
{
	watcher = changed;
}
