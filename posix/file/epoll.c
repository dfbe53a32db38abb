#include "posix/file/epoll.h"

#include <ebb/limit.h>

#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "posix/file/descriptors.h"

#define EPOLLONESHOT BIT(30)
#define EPOLLET      BIT(31)

struct epoll {
	struct list watches; /* those that were reported longest ago come first */
	unsigned count;
	uint32_t edges; /* for an epoll that watches this one */
	struct ebb_charge charge;
};

struct watch {
	struct list link;        /* in its epoll */
	struct list target_link; /* in the target's `watches` */
	struct epoll *epoll;
	struct file *target;
	int descriptor;
	struct epoll_event wanted; /* no events, once a one-shot has been reported */
	bool was_reported;
	uint32_t reported_edges;
	uint32_t counted_edges; /* in the epoll's own */
};

/* Guards all of them. Its holder never waits for memory, because an exit takes it. */
static struct mutex lock;
static unsigned watch_total;

/*
 * The events that a watch has to report. Edges are read first, so that none can pass unseen. The
 * second look keeps one that came during the first from being reported twice.
 */
static unsigned examine(const struct watch *watch, uint32_t *edges)
{
	unsigned wanted = watch->wanted.events;
	bool wants_edges = wanted & EPOLLET;

	*edges = wants_edges ? file_edges(watch->target, wanted) : 0;
	if (wants_edges && watch->was_reported && *edges == watch->reported_edges)
		return 0;

	unsigned ready = file_poll(watch->target) & wanted;

	if (!wants_edges || !ready)
		return ready;
	*edges = file_edges(watch->target, wanted);
	return file_poll(watch->target) & wanted;
}

unsigned epoll_collect(struct file *epoll, struct epoll_event *events, unsigned room)
{
	struct list *watches = &epoll->epoll->watches;
	unsigned found = 0;

	mutex_lock(&lock);

	struct list *next = watches->next;

	for (unsigned left = epoll->epoll->count; left > 0 && found < room; left--) {
		struct watch *watch = container_of(next, struct watch, link);
		uint32_t edges;
		unsigned ready = examine(watch, &edges);

		next = next->next;
		if (!ready)
			continue;
		events[found++] = (struct epoll_event){.events = ready, .data = watch->wanted.data};
		watch->was_reported = true;
		watch->reported_edges = edges;
		if (watch->wanted.events & EPOLLONESHOT)
			watch->wanted.events = 0;
		list_remove(&watch->link);
		list_append(watches, &watch->link);
	}
	mutex_unlock(&lock);
	return found;
}

/* An epoll that another watches is polled with the lock held. */
static unsigned poll_epoll(struct file *epoll)
{
	bool is_nested = mutex_is_held(&lock);
	bool is_ready = false;
	uint32_t edges;

	if (!is_nested)
		mutex_lock(&lock);
	list_for_each(watch, &epoll->epoll->watches, struct watch, link)
		is_ready = is_ready || examine(watch, &edges);
	if (!is_nested)
		mutex_unlock(&lock);
	return is_ready ? POLLIN : 0;
}

/* Only another epoll asks, so the lock is held. */
static uint32_t count_edges(struct file *epoll, unsigned events UNUSED)
{
	list_for_each(watch, &epoll->epoll->watches, struct watch, link) {
		uint32_t edges = file_edges(watch->target, watch->wanted.events);

		epoll->epoll->edges += edges != watch->counted_edges;
		watch->counted_edges = edges;
	}
	return epoll->epoll->edges;
}

static void remove_watch(struct watch *watch)
{
	list_remove(&watch->link);
	list_remove(&watch->target_link);
	watch->epoll->count--;
	watch_total--;
	ebb_charge_subtract(memory_manager, &watch->epoll->charge, sizeof(*watch));
	kfree(watch);
}

void epoll_forget(struct file *target)
{
	mutex_lock(&lock);
	list_for_each(watch, &target->watches, struct watch, target_link)
		remove_watch(watch);
	mutex_unlock(&lock);
}

static bool watches_an_epoll(const struct epoll *epoll)
{
	list_for_each(watch, &epoll->watches, struct watch, link)
		if (file_is_epoll(watch->target))
			return true;
	return false;
}

static int add_watch(struct file *epoll, struct watch *watch)
{
	struct file *target = watch->target;

	if (file_is_epoll(target) &&
	    (!list_is_empty(&epoll->watches) || watches_an_epoll(target->epoll)))
		return -ELOOP;
	if (epoll->epoll->count == DESCRIPTOR_LIMIT || watch_total == EPOLL_WATCH_LIMIT)
		return -ENOSPC;
	list_append(&epoll->epoll->watches, &watch->link);
	list_append(&target->watches, &watch->target_link);
	target->was_watched = true;
	epoll->epoll->count++;
	watch_total++;
	ebb_charge_add(user_space(), &epoll->epoll->charge, sizeof(*watch));
	return 0;
}

static struct watch *find_watch(const struct epoll *epoll, struct file *target, int descriptor)
{
	list_for_each(watch, &target->watches, struct watch, target_link)
		if (watch->epoll == epoll && watch->descriptor == descriptor)
			return watch;
	return NULL;
}

int epoll_control(struct file *epoll, enum epoll_command command, struct file *target,
                  int descriptor, struct epoll_event event)
{
	if (!target->operations->poll)
		return -EPERM;
	if (!file_is_epoll(epoll) || epoll == target || command < EPOLL_CTL_ADD ||
	    command > EPOLL_CTL_MOD)
		return -EINVAL;

	struct watch *added = command == EPOLL_CTL_ADD ? kmalloc(sizeof(*added)) : NULL;
	int error = 0;

	if (command == EPOLL_CTL_ADD && !added)
		return -ENOMEM;
	event.events |= POLLERR | POLLHUP;
	mutex_lock(&lock);

	struct watch *watch = find_watch(epoll->epoll, target, descriptor);

	if (added) {
		*added = (struct watch){.epoll = epoll->epoll,
		                        .target = target,
		                        .descriptor = descriptor,
		                        .wanted = event};
		error = watch ? -EEXIST : add_watch(epoll, added);
	} else if (!watch) {
		error = -ENOENT;
	} else if (command == EPOLL_CTL_DEL) {
		remove_watch(watch);
	} else {
		watch->wanted = event;
		watch->was_reported = false;
	}
	epoll->epoll->edges += !error && command != EPOLL_CTL_DEL;
	mutex_unlock(&lock);
	if (error)
		kfree(added);
	else
		condition_signal(&file_readiness);
	return error;
}

static long refuse(struct file *file UNUSED, struct transfer *transfer UNUSED, uint64_t *at UNUSED)
{
	return -EINVAL;
}

static void close_epoll(struct file *epoll)
{
	if (!epoll->epoll)
		return;
	mutex_lock(&lock);
	list_for_each(watch, &epoll->epoll->watches, struct watch, link)
		remove_watch(watch);
	mutex_unlock(&lock);
	kfree(epoll->epoll);
}

static const struct file_operations epoll_operations = {
	.read = refuse,
	.write = refuse,
	.poll = poll_epoll,
	.edges = count_edges,
	.close = close_epoll,
	.is_stream = true,
};

bool file_is_epoll(const struct file *file)
{
	return file->operations == &epoll_operations;
}

int epoll_create(struct file **file)
{
	int error = file_create(&epoll_operations, O_RDWR, file);

	if (error)
		return error;
	(*file)->epoll = kmalloc(sizeof(struct epoll));
	if (!(*file)->epoll)
		return -ENOMEM;
	list_init(&(*file)->epoll->watches);
	return 0;
}
