#include "posix/proc/memory_file.h"

#include "kernel/memory.h"
#include "lib/string.h"

static int read_pages(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	const struct memory_file *file = context;

	for (unsigned i = 0; i < count; i++) {
		size_t offset = MIN((index + i) * PAGE_SIZE, file->size);
		size_t size = MIN(PAGE_SIZE, file->size - offset);

		memcpy(frames[i].data, file->bytes + offset, size);
		memset((char *)frames[i].data + size, 0, PAGE_SIZE - size);
	}
	return 0;
}

static void hold(void *context)
{
	struct memory_file *file = context;

	__atomic_fetch_add(&file->references, 1, __ATOMIC_RELAXED);
}

static void release(void *context)
{
	memory_file_release(context);
}

const struct ebb_file_ops memory_file_operations = {
	.read = read_pages, .hold = hold, .release = release};

struct memory_file *memory_file_create(const void *bytes, size_t size)
{
	struct memory_file *file = kmalloc(sizeof(*file));

	if (!file)
		return NULL;
	*file = (struct memory_file){.bytes = bytes, .size = size, .references = 1};
	file->object = ebb_file_create(memory_manager, &memory_file_operations, file, size, NULL);
	if (!file->object) {
		kfree(file);
		return NULL;
	}
	return file;
}

void memory_file_release(struct memory_file *file)
{
	if (__atomic_sub_fetch(&file->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	ebb_file_destroy(file->object);
	kfree(file);
}
