/* mlock and its kin, and the capability to use them. */
#include <linux/capability.h>

#include "semantics.h"

#define MIB (256 * PAGE)

/* Only a locked range refuses this. */
static bool is_locked(char *page)
{
	return msync(page, PAGE, MS_INVALIDATE) != 0 && errno == EBUSY;
}

static void root_may_lock_past_its_limit(void)
{
	struct rlimit limit;

	CHECK(getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == 8 * MIB);
	CHECK(mlock(map_pages(9 * MIB / PAGE, MAP_PRIVATE), 9 * MIB) == 0);
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){0, 0}) == 0);
	CHECK(mlock(map_pages(1, MAP_PRIVATE), PAGE) == 0);
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY}) == 0);
}

static void bad_locks_are_refused(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	CHECK_FAILS(mlock2(memory, PAGE, 2), EINVAL);
	CHECK_FAILS(mlockall(0), EINVAL);
	CHECK_FAILS(mlockall(MCL_ONFAULT), EINVAL);
	CHECK_FAILS(mlockall(MCL_CURRENT | 8), EINVAL);
	CHECK_FAILS(mlock(memory, -2 * PAGE), EINVAL);
	CHECK_FAILS(munlock(memory, -2 * PAGE), EINVAL);
	CHECK_FAILS(mlock(NULL, 1024 * MIB), ENOMEM);
	CHECK(mlock(NULL, 0) == 0 && munlock(NULL, 0) == 0);
	CHECK(mprotect(memory, PAGE, PROT_NONE) == 0);
	CHECK_FAILS(mlock(memory, PAGE), ENOMEM);
}

static void a_lock_stops_at_a_hole(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	CHECK(munmap(memory + PAGE, PAGE) == 0);
	CHECK_FAILS(mlock(memory, 3 * PAGE), ENOMEM);
	CHECK(is_locked(memory) && !is_locked(memory + 2 * PAGE));
	CHECK_FAILS(munlock(memory, 3 * PAGE), ENOMEM);
	CHECK(!is_locked(memory));
}

static void a_lock_on_fault_brings_nothing_in(void)
{
	char *memory = map_pages(4, MAP_PRIVATE);

	memory[0] = 1;
	CHECK(mlock2(memory, 4 * PAGE, MLOCK_ONFAULT) == 0);
	CHECK(is_locked(memory + 3 * PAGE) && count_resident(memory, 4) == 1);
	memory[PAGE] = 1;
	CHECK(count_resident(memory, 4) == 2);
	CHECK(mlock2(memory, 4 * PAGE, 0) == 0 && count_resident(memory, 4) == 4);
}

static void mlockall_tells_present_from_future(void)
{
	char *before = map_pages(4, MAP_PRIVATE);

	CHECK(mlockall(MCL_FUTURE) == 0);

	char *after = map_pages(4, MAP_SHARED);
	char *heap = sbrk(4 * PAGE);

	heap += -(uintptr_t)heap % PAGE;
	CHECK(count_resident(before, 4) == 0 && count_resident(after, 4) == 4);
	CHECK(count_resident(heap, 3) == 3);

	CHECK(mlockall(MCL_CURRENT) == 0 && count_resident(before, 4) == 4);
	CHECK(!is_locked(map_pages(1, MAP_PRIVATE)));

	CHECK(mlockall(MCL_FUTURE | MCL_ONFAULT) == 0);
	after = map_pages(4, MAP_PRIVATE);
	CHECK(is_locked(after) && count_resident(after, 4) == 0 && is_locked(before));

	CHECK(munlockall() == 0);
	CHECK(!is_locked(before) && !is_locked(after) && !is_locked(map_pages(1, MAP_PRIVATE)));
}

/* As a thread's stack and an allocator's arena are made. */
static void a_reservation_is_locked_as_it_is_committed(void)
{
	CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);

	char *arena = mmap(NULL, 1024 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(arena != MAP_FAILED && mprotect(arena, 8 * PAGE, READ_WRITE) == 0);
	CHECK(count_resident(arena, 16) == 8 && is_locked(arena));
}

static void a_locked_stack_stays_locked_as_it_grows(void)
{
	CHECK(mlockall(MCL_CURRENT) == 0);

	char *deep = alloca(MIB);

	*(volatile char *)deep = 1;
	CHECK(is_locked(deep - (uintptr_t)deep % PAGE));
}

static void a_child_inherits_no_lock(void)
{
	char *memory = map_pages(1, MAP_PRIVATE | MAP_LOCKED);

	CHECK(count_resident(memory, 1) == 1 && mlockall(MCL_FUTURE) == 0);

	pid_t child = fork();

	if (child == 0)
		_exit(is_locked(memory) || is_locked(map_pages(1, MAP_PRIVATE)));
	CHECK(outcome(child) == 0 && is_locked(memory));
}

static void only_one_advice_discards_locked_pages(void)
{
	char *memory = map_pages(1, MAP_PRIVATE | MAP_LOCKED);

	memory[0] = 1;
	CHECK_FAILS(madvise(memory, PAGE, MADV_FREE), EINVAL);
	CHECK_FAILS(madvise(map_pages(1, MAP_SHARED | MAP_LOCKED), PAGE, MADV_REMOVE), EINVAL);
	CHECK(madvise(memory, PAGE, MADV_DONTNEED_LOCKED) == 0);
	CHECK(memory[0] == 0 && is_locked(memory));
}

static void root_has_every_capability(void)
{
	struct __user_cap_header_struct header = {0};
	struct __user_cap_data_struct sets[2] = {0};

	CHECK(syscall(SYS_capget, &header, NULL) == 0);
	CHECK(header.version == _LINUX_CAPABILITY_VERSION_3);
	CHECK(syscall(SYS_capget, &header, sets) == 0);
	dprintf(STDOUT_FILENO, "%x%08x %x %x\n", sets[1].effective, sets[0].effective,
	        sets[0].permitted, sets[0].inheritable);
	CHECK_FAILS(syscall(SYS_capget, &header, 1), EFAULT);
	CHECK_FAILS(syscall(SYS_capget, NULL, sets), EFAULT);
	header.pid = -1;
	CHECK_FAILS(syscall(SYS_capget, &header, sets), EINVAL);
	header.pid = 30000;
	CHECK_FAILS(syscall(SYS_capget, &header, sets), ESRCH);
	header.version = 1;
	CHECK_FAILS(syscall(SYS_capget, &header, sets), EINVAL);
}

static void give_up_capabilities(void)
{
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};

	CHECK(syscall(SYS_capset, &header, (struct __user_cap_data_struct[2]){0}) == 0);
}

static void a_program_that_gives_them_up_is_bound_by_its_limits(void)
{
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
	struct __user_cap_data_struct sets[2] = {0};
	char *memory = map_pages(3, MAP_PRIVATE);

	give_up_capabilities();
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){2 * PAGE, 2 * PAGE}) == 0);
	CHECK(mlock(memory, 2 * PAGE) == 0 && mlock(memory, 2 * PAGE) == 0);
	CHECK_FAILS(mlock(memory, 3 * PAGE), ENOMEM);
	CHECK_FAILS(mlockall(MCL_CURRENT), ENOMEM);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0),
	            EAGAIN);
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){0, 0}) == 0);
	CHECK_FAILS(mlock(memory, PAGE), EPERM);
	CHECK_FAILS(setrlimit(RLIMIT_MEMLOCK, &((struct rlimit){PAGE, PAGE})), EPERM);
	CHECK_FAILS(syscall(SYS_swapoff, "/dev/none"), EPERM);
	sets[0].permitted = 1;
	CHECK_FAILS(syscall(SYS_capset, &header, sets), EPERM);
}

/* The limit begins to bind only after the locks have been taken. */
static void the_limit_binds_every_way_in_which_locked_memory_grows(void)
{
	CHECK(mlockall(MCL_FUTURE) == 0);

	char *memory = map_pages(1, MAP_PRIVATE);

	give_up_capabilities();
	CHECK_FAILS(mmap(NULL, 9 * MIB, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), EAGAIN);
	CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){MIB, MIB}) == 0);
	CHECK_FAILS(mmap(NULL, MIB, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), EAGAIN);
	CHECK_FAILS(mremap(memory, PAGE, 2 * MIB, MREMAP_MAYMOVE), EAGAIN);
	CHECK_FAILS(sbrk(2 * MIB), ENOMEM);
	CHECK(is_locked(map_pages(MIB / PAGE - 1, MAP_PRIVATE)));
	CHECK(munlockall() == 0 && !is_locked(map_pages(2 * MIB / PAGE, MAP_PRIVATE)));
}

int main(void)
{
	RUN(root_may_lock_past_its_limit);
	RUN(bad_locks_are_refused);
	RUN(a_lock_stops_at_a_hole);
	RUN(a_lock_on_fault_brings_nothing_in);
	RUN(mlockall_tells_present_from_future);
	RUN(a_reservation_is_locked_as_it_is_committed);
	RUN(a_locked_stack_stays_locked_as_it_grows);
	RUN(a_child_inherits_no_lock);
	RUN(only_one_advice_discards_locked_pages);
	RUN(root_has_every_capability);
	RUN(a_program_that_gives_them_up_is_bound_by_its_limits);
	RUN(the_limit_binds_every_way_in_which_locked_memory_grows);
	return failures != 0;
}
