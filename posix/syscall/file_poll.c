/* Waiting for descriptors to become ready. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_time.h"

enum {
	READ_SET,
	WRITE_SET,
	EXCEPTION_SET,
	SETS
};

struct pollfd {
	int descriptor;
	uint16_t events;
	uint16_t returned;
};

/* What a caller waits for. */
struct watch {
	struct pollfd entries[DESCRIPTOR_LIMIT];
	unsigned count;
	uint16_t always; /* the events that count without having been asked for */
};

/* The events that put a descriptor in each of select's sets. */
static const uint16_t set_events[SETS] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};

static unsigned examine(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? file_poll(file) : descriptor < 0 ? 0 : POLLNVAL;
}

/* Returns how many entries have events. */
static unsigned examine_all(void *context)
{
	struct watch *watch = context;
	unsigned ready = 0;

	for (unsigned i = 0; i < watch->count; i++) {
		struct pollfd *entry = &watch->entries[i];

		entry->returned = examine(entry->descriptor) & (entry->events | watch->always);
		ready += entry->returned != 0;
	}
	return ready;
}

/* Waits with the time-out and the signal mask of ppoll and pselect; either may be null. */
static long wait_with_mask(struct watch *watch, uaddr_t timeout, uint64_t unit_ns, uaddr_t mask)
{
	uint64_t duration = NO_DEADLINE;
	int error = timeout ? time_from_user(timeout, unit_ns, &duration) : 0;

	error = error ?: block_during_call(mask);
	if (error)
		return error;

	uint64_t deadline = call_deadline_after(duration);
	long ready = file_await(examine_all, watch, deadline);

	/* A read-only time-out is no error, as on Linux. */
	if (timeout)
		(void)!time_to_user(timeout, unit_ns, time_until(deadline));
	return ready;
}

static int read_list(struct watch *watch, uaddr_t list, unsigned count)
{
	if (count > DESCRIPTOR_LIMIT)
		return -EINVAL;
	watch->count = count;
	watch->always = POLLERR | POLLHUP | POLLNVAL;
	return copy_from_user(watch->entries, list, count * sizeof(struct pollfd));
}

static long report_list(const struct watch *watch, uaddr_t list, long ready)
{
	if (ready < 0)
		return ready;
	return copy_to_user(list, watch->entries, watch->count * sizeof(struct pollfd)) ?: ready;
}

static long sys_ppoll(uaddr_t list, unsigned count, uaddr_t timeout, uaddr_t mask)
{
	struct watch watch;
	int error = read_list(&watch, list, count);

	return error ?: report_list(&watch, list, wait_with_mask(&watch, timeout, 1, mask));
}

static long sys_poll(uaddr_t list, unsigned count, int timeout_ms)
{
	uint64_t deadline =
		timeout_ms < 0 ? NO_DEADLINE : call_deadline_after(timeout_ms * NS_PER_MS);
	struct watch watch;
	int error = read_list(&watch, list, count);

	return error ?: report_list(&watch, list, file_await(examine_all, &watch, deadline));
}

/* One of select's sets. In a little-endian program, longs of any width make the same bytes. */
struct descriptor_set {
	uaddr_t address;
	uint8_t bits[DESCRIPTOR_LIMIT / 8];
};

static bool contains(const struct descriptor_set *set, int descriptor)
{
	return set->bits[descriptor / 8] & BIT(descriptor % 8);
}

static struct pollfd entry_for(const struct descriptor_set sets[SETS], int descriptor)
{
	uint16_t events = 0;

	for (int set = 0; set < SETS; set++)
		events |= contains(&sets[set], descriptor) ? set_events[set] : 0;
	return (struct pollfd){.descriptor = events ? descriptor : -1, .events = events};
}

/* Leaves only the ready descriptors in a set. Returns how many, or -EBADF. */
static long keep_ready(struct descriptor_set *set, uint16_t events, const struct pollfd *entries,
                       int count)
{
	struct descriptor_set asked = *set;
	long ready = 0;

	memset(set->bits, 0, sizeof(set->bits));
	for (int descriptor = 0; descriptor < count; descriptor++) {
		if (entries[descriptor].returned & POLLNVAL)
			return -EBADF;
		if (contains(&asked, descriptor) && (entries[descriptor].returned & events)) {
			set->bits[descriptor / 8] |= BIT(descriptor % 8);
			ready++;
		}
	}
	return ready;
}

static long report_sets(struct descriptor_set sets[SETS], const struct pollfd *entries, int count)
{
	long total = 0;

	for (int i = 0; i < SETS; i++) {
		long ready = keep_ready(&sets[i], set_events[i], entries, count);

		if (ready < 0)
			return ready;
		if (sets[i].address &&
		    copy_to_user(sets[i].address, sets[i].bits, DIV_ROUND_UP(count, 8)))
			return -EFAULT;
		total += ready;
	}
	return total;
}

static long select(int count, uaddr_t readers, uaddr_t writers, uaddr_t exceptions, uaddr_t timeout,
                   uint64_t unit_ns, uaddr_t mask)
{
	struct descriptor_set sets[SETS] = {
		{.address = readers}, {.address = writers}, {.address = exceptions}};
	struct watch watch;

	if (count < 0)
		return -EINVAL;
	count = MIN(count, DESCRIPTOR_LIMIT);
	for (int i = 0; i < SETS; i++) {
		if (sets[i].address &&
		    copy_from_user(sets[i].bits, sets[i].address, DIV_ROUND_UP(count, 8)))
			return -EFAULT;
	}
	watch.count = count;
	watch.always = POLLNVAL;
	for (int descriptor = 0; descriptor < count; descriptor++)
		watch.entries[descriptor] = entry_for(sets, descriptor);

	long ready = wait_with_mask(&watch, timeout, unit_ns, mask);
	return ready < 0 ? ready : report_sets(sets, watch.entries, count);
}

static long sys_pselect6(int count, uaddr_t readers, uaddr_t writers, uaddr_t exceptions,
                         uaddr_t timeout, uaddr_t mask_and_size)
{
	uaddr_t mask = 0;

	if (mask_and_size && copy_from_user(&mask, mask_and_size, current_is_32_bit() ? 4 : 8))
		return -EFAULT;
	return select(count, readers, writers, exceptions, timeout, 1, mask);
}

static long sys_select(int count, uaddr_t readers, uaddr_t writers, uaddr_t exceptions,
                       uaddr_t timeout)
{
	return select(count, readers, writers, exceptions, timeout, NS_PER_US, 0);
}

const struct syscall file_poll_syscalls[] = {
	SYSCALL_NO_RESTART(73, 336, sys_ppoll),
	SYSCALL_NO_RESTART(NO_SYSCALL, 414, sys_ppoll), /* ppoll_time64 */
	SYSCALL_NO_RESTART(72, 335, sys_pselect6),
	SYSCALL_NO_RESTART(NO_SYSCALL, 413, sys_pselect6), /* pselect6_time64 */
	SYSCALL_NO_RESTART(NO_SYSCALL, 168, sys_poll),
	SYSCALL_NO_RESTART(NO_SYSCALL, 142, sys_select),
	SYSCALL_END,
};
