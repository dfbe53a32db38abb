#include "posix/file/eventfd.h"

#include "kernel/memory.h"
#include "lib/errno.h"

#define LARGEST_COUNT (UINT64_MAX - 1)

struct eventfd {
	uint64_t count;
	bool is_semaphore;
	uint32_t writes, reads; /* edges */
	struct condition changed;
};

/* Adds `*amount` to the count, or takes from the count and says how much. Waits until it can. */
static int change(struct file *file, bool adds, uint64_t *amount)
{
	struct eventfd *event = file->eventfd;

	for (;;) {
		uint32_t ticket = condition_ticket(&event->changed);
		uint64_t count = __atomic_load_n(&event->count, __ATOMIC_RELAXED);

		if (!adds)
			*amount = event->is_semaphore ? 1 : count;
		if (adds ? *amount > LARGEST_COUNT - count : count == 0) {
			if (file->flags & O_NONBLOCK)
				return -EAGAIN;
			if (condition_wait(&event->changed, ticket, NO_DEADLINE,
			                   WAIT_INTERRUPTIBLE))
				return -EINTR;
		} else if (__atomic_compare_exchange_n(&event->count, &count,
		                                       adds ? count + *amount : count - *amount,
		                                       false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED)) {
			file_count_edge(adds ? &event->writes : &event->reads);
			condition_signal(&event->changed);
			return 0;
		}
	}
}

static long read_count(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	uint64_t amount;
	long error = transfer->size < sizeof(amount) ? -EINVAL : change(file, false, &amount);

	error = error ?: transfer_to_program(transfer, 0, &amount, sizeof(amount));
	return error ?: (long)sizeof(amount);
}

static long write_count(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	uint64_t amount;

	if (transfer->size < sizeof(amount))
		return -EINVAL;
	if (transfer_from_program(transfer, 0, &amount, sizeof(amount)))
		return -EFAULT;
	if (amount > LARGEST_COUNT)
		return -EINVAL;
	return change(file, true, &amount) ?: (long)sizeof(amount);
}

static unsigned poll_count(struct file *file)
{
	uint64_t count = __atomic_load_n(&file->eventfd->count, __ATOMIC_ACQUIRE);

	return (count > 0 ? POLLIN : 0) | (count < LARGEST_COUNT ? POLLOUT : 0);
}

static uint32_t count_edges(struct file *file, unsigned events)
{
	return (events & POLLIN ? __atomic_load_n(&file->eventfd->writes, __ATOMIC_ACQUIRE) : 0) +
	       (events & POLLOUT ? __atomic_load_n(&file->eventfd->reads, __ATOMIC_ACQUIRE) : 0);
}

static void close_count(struct file *file)
{
	kfree(file->eventfd);
}

static const struct file_operations eventfd_operations = {
	.read = read_count,
	.write = write_count,
	.poll = poll_count,
	.edges = count_edges,
	.close = close_count,
	.is_stream = true,
};

int eventfd_create(uint32_t count, bool is_semaphore, unsigned flags, struct file **file)
{
	int error = file_create(&eventfd_operations, flags | O_RDWR, file);

	if (error)
		return error;
	(*file)->eventfd = kmalloc(sizeof(struct eventfd));
	if (!(*file)->eventfd)
		return -ENOMEM;
	*(*file)->eventfd = (struct eventfd){.count = count, .is_semaphore = is_semaphore};
	return 0;
}
