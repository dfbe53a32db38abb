/* The pager of simulated files. */
#include "tests/host/mm/sim/file.h"

#include <stdlib.h>
#include <string.h>

#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/volume.h"

/* How many bytes of a page lie within the file. */
static size_t bytes_in_page(const struct sim_file *file, size_t index)
{
	size_t start = index * EBB_PAGE_SIZE;

	if (start >= file->size)
		return 0;
	return file->size - start < EBB_PAGE_SIZE ? file->size - start : EBB_PAGE_SIZE;
}

static void check_transfer(const struct sim_file *file, uint32_t index, unsigned count)
{
	sim_require(count && count <= EBB_MAX_CLUSTER, "a file transfer has %u pages", count);
	sim_require(((size_t)index + count) * EBB_PAGE_SIZE <= file->capacity,
	            "a transfer lies wholly outside its file");
}

static int read_pages(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	struct sim_file *file = context;

	check_transfer(file, index, count);
	if (file->read_ns)
		sim_run(file->sim, file->read_ns);
	if (file->fails_reads)
		return -EBB_EIO;
	pthread_mutex_lock(&file->lock);
	for (unsigned i = 0; i < count; i++)
		memcpy(frames[i].data, file->bytes + (index + i) * EBB_PAGE_SIZE, EBB_PAGE_SIZE);
	file->reads++;
	file->pages_read += count;
	pthread_mutex_unlock(&file->lock);
	return 0;
}

/* Like a device's DMA, this races with stores to the frame, whose page is then written again. */
__attribute__((no_sanitize_thread)) static void read_frame(uint64_t *copy,
                                                           const volatile uint64_t *frame)
{
	for (size_t word = 0; word < EBB_PAGE_SIZE / sizeof(*copy); word++)
		copy[word] = frame[word];
}

int sim_file_store(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	struct sim_file *file = context;

	check_transfer(file, index, count);
	if (file->fails_writes)
		return -EBB_EIO;
	pthread_mutex_lock(&file->lock);
	for (unsigned i = 0; i < count; i++) {
		uint64_t copy[EBB_PAGE_SIZE / sizeof(uint64_t)];

		read_frame(copy, frames[i].data);
		memcpy(file->bytes + (index + i) * EBB_PAGE_SIZE, copy,
		       bytes_in_page(file, index + i));
	}
	file->writes++;
	file->pages_written += count;
	pthread_mutex_unlock(&file->lock);

	/* A store that comes too late for this write must leave its page dirty. */
	if (file->sim->interleave)
		file->sim->interleave(file->sim->interleave_context);
	return 0;
}

static void hold(void *context)
{
	struct sim_file *file = context;

	file->holds++;
}

static void release(void *context)
{
	struct sim_file *file = context;

	sim_require(file->holds--, "a file is released more often than held");
}

static void modified(void *context)
{
	((struct sim_file *)context)->modifications++;
}

static bool is_unnamed(void *context)
{
	return ((struct sim_file *)context)->is_unnamed;
}

static const struct ebb_file_ops file_ops = {.is_unnamed = is_unnamed,
                                             .read = read_pages,
                                             .hold = hold,
                                             .release = release,
                                             .modified = modified};

struct sim_file *sim_file_create(struct sim *sim, size_t pages)
{
	return sim_volume_add_file(sim->volumes ?: sim_volume_create(sim, 0), pages);
}

struct sim_file *sim_volume_add_file(struct sim_volume *volume, size_t pages)
{
	struct sim_file *file = sim_allocate(sizeof(*file));

	file->sim = volume->sim;
	file->volume = volume;
	file->size = file->capacity = pages * EBB_PAGE_SIZE;
	file->bytes = sim_allocate(file->capacity);
	pthread_mutex_init(&file->lock, NULL);
	for (size_t index = 0; index < pages; index++)
		content_fill(file->bytes + index * EBB_PAGE_SIZE, index, INCOMPRESSIBLE);
	file->object = ebb_file_create(file->sim->mm, &file_ops, file, file->size, volume->volume);
	if (file->object)
		return file;
	sim_file_destroy(file);
	return NULL;
}

struct sim_file *sim_file_create_anonymous(struct sim *sim, size_t pages, bool is_limited)
{
	struct sim_file *file = sim_allocate(sizeof(*file));

	file->sim = sim;
	file->capacity = pages * EBB_PAGE_SIZE;
	file->object = ebb_file_create_anonymous(sim->mm, &file_ops, file, is_limited);
	if (!file->object) {
		free(file);
		return NULL;
	}
	ebb_file_resize(file->object, file->capacity);
	return file;
}

void sim_file_destroy(struct sim_file *file)
{
	sim_require(!file->holds, "a file is still held %u times", file->holds);
	if (file->object)
		ebb_file_destroy(file->object);
	free(file->bytes);
	free(file);
}

static void set_size(struct sim_file *file, size_t size)
{
	pthread_mutex_lock(&file->lock);
	file->size = size;
	memset(file->bytes + size, 0, file->capacity - size);
	pthread_mutex_unlock(&file->lock);
}

/* Like a file system, it has the blocks before the cache grows and until it has shrunk. */
void sim_file_resize(struct sim_file *file, size_t size)
{
	if (size > file->size)
		set_size(file, size);
	ebb_file_resize(file->object, size);
	set_size(file, size);
}

static int copy_out(void *buffer, size_t done, void *cached, size_t bytes)
{
	memcpy((uint8_t *)buffer + done, cached, bytes);
	return 0;
}

static int copy_in(void *buffer, size_t done, void *cached, size_t bytes)
{
	memcpy(cached, (const uint8_t *)buffer + done, bytes);
	return 0;
}

ptrdiff_t sim_file_read(struct sim_file *file, uint64_t offset, void *buffer, size_t bytes)
{
	return ebb_file_read(NULL, file->object, offset, bytes, EBB_ADVISE_NORMAL, copy_out,
	                     buffer);
}

ptrdiff_t sim_file_write(struct sim_file *file, uint64_t offset, void *buffer, size_t bytes)
{
	return ebb_file_write(NULL, file->object, offset, bytes, copy_in, buffer);
}
