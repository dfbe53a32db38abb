/* Queues, checks and completes the requests of simulated disks. */
#include "tests/host/mm/sim/disk.h"

#include <stdlib.h>
#include <string.h>

#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/scheduler.h"

#define JUNK        0xdb
#define NOT_STARTED EBB_FOREVER

/* It lives in the request's scratch space. */
struct sim_request {
	struct sim_request *next;
	struct ebb_io *io;
	uint64_t due_ns;
};

/* Whether a fault of this kind is to be injected now. */
static bool take_fault(_Atomic uint32_t *count)
{
	if (!*count)
		return false;
	if (*count != SIM_ALWAYS)
		(*count)--;
	return true;
}

/* A transfer that fails leaves junk where it should have gone. */
static void copy_or_spoil(void *to, const void *from, bool fails)
{
	if (fails)
		memset(to, JUNK, EBB_PAGE_SIZE);
	else
		memcpy(to, from, EBB_PAGE_SIZE);
}

static int transfer(struct sim_disk *disk, const struct ebb_io *io)
{
	bool fails = take_fault(io->write ? &disk->writes_to_fail : &disk->reads_to_fail);
	bool corrupts = !io->write && take_fault(&disk->reads_to_corrupt);

	fails |= !io->write && disk->unreadable - io->first_page < io->count;
	for (unsigned i = 0; i < io->count; i++) {
		uint64_t page = io->first_page + i;
		uint8_t *stored = disk->bytes + page * EBB_PAGE_SIZE;
		uint8_t *frame = sim_frame_data(disk->sim, io->frames[i].paddr);

		sim_require(frame == io->frames[i].data, "a frame's two addresses disagree");
		if (!io->write)
			copy_or_spoil(frame, stored, fails);
		else if (page < disk->drops_first || page >= disk->drops_end)
			copy_or_spoil(stored, frame, fails);
		if (corrupts)
			frame[random_below(&disk->random, EBB_PAGE_SIZE)] ^= 1;
	}
	return fails ? -EBB_EIO : 0;
}

static bool is_discard(const struct ebb_io *io)
{
	return !io->frames;
}

static int carry_out(struct sim_disk *disk, const struct ebb_io *io)
{
	if (is_discard(io)) {
		memset(disk->bytes + io->first_page * EBB_PAGE_SIZE, JUNK,
		       io->count * EBB_PAGE_SIZE);
		return take_fault(&disk->discards_to_fail) ? -EBB_EIO : 0;
	}
	if (io->write && disk->wraps_at && io->first_page + io->count > disk->wraps_at)
		return -EBB_ENOSPC;
	return transfer(disk, io);
}

static void complete(struct sim_disk *disk, struct ebb_io *io)
{
	pthread_mutex_lock(&disk->lock);
	int error = carry_out(disk, io);
	pthread_mutex_unlock(&disk->lock);
	ebb_io_done(io, error);
}

static bool overlap(const struct ebb_io *a, const struct ebb_io *b)
{
	return a->first_page < b->first_page + b->count && b->first_page < a->first_page + a->count;
}

static void check_request(const struct sim_disk *disk, const struct ebb_io *io)
{
	unsigned limit = disk->device.max_cluster ? disk->device.max_cluster : EBB_MAX_CLUSTER;
	uint64_t unit = disk->device.allocation_unit,
		 on_disk = disk->device.disk_offset + io->first_page;

	if (is_discard(io))
		limit = disk->device.max_discard;
	else if (io->write && unit)
		sim_require(on_disk % unit + io->count <= unit,
		            "a write spans two allocation units");
	sim_require(io->count && io->count <= limit, "a request has %u pages", io->count);
	sim_require(io->first_page && io->first_page + io->count <= disk->device.pages,
	            "a request strays outside the slots");
	for (const struct sim_request *other = disk->requests; other; other = other->next)
		sim_require(!io->write || !other->io->write || !overlap(io, other->io),
		            "two writes to one slot are in flight");
}

static void count_request(struct sim_disk *disk, const struct ebb_io *io)
{
	struct sim_disk_traffic *traffic = &disk->traffic;

	if (is_discard(io)) {
		traffic->discards++;
		traffic->pages_discarded += io->count;
		return;
	}
	if (io->count > traffic->largest_request)
		traffic->largest_request = io->count;
	if (!io->write) {
		traffic->reads++;
		traffic->pages_read += io->count;
		return;
	}
	traffic->writes++;
	traffic->pages_written += io->count;
	for (unsigned i = 0; i < io->count; i++)
		disk->write_counts[io->first_page + i]++;
}

static void enqueue(struct sim_disk *disk, struct ebb_io *io)
{
	struct sim_request **end = &disk->requests;

	while (*end)
		end = &(*end)->next;
	*end = memset(io->scratch, JUNK, EBB_IO_SCRATCH_BYTES(is_discard(io) ? 0 : io->count));
	**end = (struct sim_request){.io = io, .due_ns = NOT_STARTED};
}

static void submit(void *device, struct ebb_io *io)
{
	struct sim_disk *disk = device;

	pthread_mutex_lock(&disk->lock);
	check_request(disk, io);
	count_request(disk, io);
	if (!disk->is_synchronous)
		enqueue(disk, io);
	pthread_mutex_unlock(&disk->lock);
	if (disk->is_synchronous)
		complete(disk, io);
}

static void start(struct sim_disk *disk, struct sim_request *request)
{
	uint64_t start_ns = sim_now_ns(disk->sim);

	if (is_discard(request->io)) {
		start_ns += disk->discard_ns;
	} else if (request->io->write) {
		if (start_ns < disk->next_write_ns)
			start_ns = disk->next_write_ns;
		disk->next_write_ns = start_ns + disk->write_gap_ns;
	}
	request->due_ns =
		start_ns + disk->latency_ns + random_below(&disk->random, disk->jitter_ns + 1);
}

static void kick(void *device)
{
	struct sim_disk *disk = device;

	pthread_mutex_lock(&disk->lock);
	for (struct sim_request *request = disk->requests; request; request = request->next)
		if (request->due_ns == NOT_STARTED)
			start(disk, request);
	pthread_mutex_unlock(&disk->lock);
	sim_ring_doorbell(disk->sim);
}

static const struct ebb_block_ops disk_ops = {submit, kick};

void sim_ring_doorbell(struct sim *sim)
{
	__atomic_fetch_add(&sim->doorbell, 1, __ATOMIC_SEQ_CST);
	sim->os.wake(sim, &sim->doorbell);
}

/* Remove a request whose time has come, if there is one. */
static struct ebb_io *take_due(struct sim_disk *disk)
{
	uint64_t now_ns = sim_now_ns(disk->sim);
	struct sim_request **link = &disk->requests;
	struct ebb_io *io = NULL;

	pthread_mutex_lock(&disk->lock);
	while (*link && (*link)->due_ns > now_ns)
		link = &(*link)->next;
	if (*link) {
		io = (*link)->io;
		*link = (*link)->next;
	}
	pthread_mutex_unlock(&disk->lock);
	return io;
}

void sim_disks_complete(struct sim *sim)
{
	for (unsigned i = 0; i < sim->disk_count; i++)
		for (struct ebb_io *io; (io = take_due(sim->disks[i]));)
			complete(sim->disks[i], io);
}

uint64_t sim_disks_next_due_ns(struct sim *sim)
{
	uint64_t due_ns = EBB_FOREVER;

	for (unsigned i = 0; i < sim->disk_count; i++) {
		struct sim_disk *disk = sim->disks[i];

		pthread_mutex_lock(&disk->lock);
		for (struct sim_request *request = disk->requests; request; request = request->next)
			due_ns = earlier(due_ns, request->due_ns);
		pthread_mutex_unlock(&disk->lock);
	}
	return due_ns;
}

void sim_cipher(void *device, const uint8_t nonce[EBB_NONCE_BYTES], void *page)
{
	uint64_t *words = page, state = 0;

	for (size_t i = 0; i < EBB_NONCE_BYTES; i++)
		state = random_next(&state) ^ nonce[i];
	for (size_t i = 0; i < EBB_PAGE_SIZE / sizeof(*words); i++)
		words[i] ^= random_next(&state);
}

static void make_card(struct ebb_swap_device *device)
{
	device->allocation_unit = SIM_ALLOCATION_UNIT;
	device->disk_offset = SIM_ALLOCATION_UNIT - 3;
	device->discard = submit;
	device->max_discard = SIM_ALLOCATION_UNIT;
	device->discard_is_safe = true;
	device->cipher = sim_cipher;
	device->is_card = true;
}

struct sim_disk *sim_disk_create(struct sim *sim, uint32_t slots)
{
	struct sim_disk *disk = sim_allocate(sizeof(*disk));
	size_t pages = (size_t)slots + 1;

	*disk = (struct sim_disk){
		.sim = sim,
		.device = {.ops = &disk_ops, .device = disk, .name = "sim", .pages = pages},
		.area = -1,
		.bytes = sim_allocate(pages * EBB_PAGE_SIZE),
		.write_counts = sim_allocate(pages * sizeof(*disk->write_counts)),
		.latency_ns = 100 * MICROSECONDS,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.random = sim->disk_count,
	};
	if (sim->options.has_cards)
		make_card(&disk->device);
	sim_require(!ebb_swap_header_format(disk->bytes, pages), "a disk has no slots");
	sim_require(sim->disk_count < SIM_MAX_DISKS, "too many disks");
	sim->disks[sim->disk_count] = disk;
	sim->disk_count++;
	return disk;
}

void sim_disk_free(struct sim_disk *disk)
{
	free(disk->write_counts);
	free(disk->bytes);
	free(disk);
}

int sim_swap_on(struct sim_disk *disk)
{
	int area = ebb_swap_on(disk->sim->mm, &disk->device, disk->bytes);

	if (area < 0)
		return area;
	disk->area = area;
	return 0;
}

int sim_swap_off(struct sim_disk *disk)
{
	int error = ebb_swap_off(disk->sim->mm, disk->area);

	if (error)
		return error;
	pthread_mutex_lock(&disk->lock);
	sim_require(!disk->requests, "an area is turned off with requests in flight");
	pthread_mutex_unlock(&disk->lock);
	disk->area = -1;
	return 0;
}
