#include "posix/proc/executable.h"

#include "fs/vnode.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/memory_file.h"

#define EXECUTE_PERMISSIONS 0111

static int copy_out(void *buffer, size_t done, void *cached, size_t size)
{
	memcpy((char *)buffer + done, cached, size);
	return 0;
}

static int read_source(const struct elf_source *source, uint64_t offset, void *buffer, size_t size)
{
	const struct executable *file = container_of(source, struct executable, source);
	ptrdiff_t result = ebb_file_read(NULL, file->object, offset, size, EBB_ADVISE_NORMAL,
	                                 copy_out, buffer);

	if (result < 0)
		return (int)result;
	return (size_t)result == size ? 0 : -EIO;
}

int executable_open(struct executable *file, struct vnode *vnode, const char **cause)
{
	struct vnode_status status;

	file->vnode = vnode;
	vnode_get_status(vnode, &status);
	if (status.type != VNODE_FILE) {
		*cause = status.type == VNODE_DIRECTORY ? "is a directory" : "not a regular file";
		return -EACCES;
	}
	if (!(status.permissions & EXECUTE_PERMISSIONS)) {
		*cause = "no permission to execute it";
		return -EACCES;
	}
	file->source = (struct elf_source){.read = read_source, .size = status.size};
	return vnode_get_object(vnode, &file->object);
}

int executable_open_image(struct executable *file, const void *bytes, size_t size)
{
	file->image = memory_file_create(bytes, size);
	if (!file->image)
		return -ENOMEM;
	file->object = file->image->object;
	file->source = (struct elf_source){.read = read_source, .size = size};
	return 0;
}

void executable_close(struct executable *file)
{
	if (file->vnode)
		vnode_release(file->vnode);
	if (file->image)
		memory_file_release(file->image);
	memset(file, 0, sizeof(*file));
}

uaddr_t executable_end(const struct executable *file)
{
	const struct elf_segment *last = &file->elf.segments[file->elf.segment_count - 1];

	return ALIGN_UP(file->bias + last->address + last->memory_size, PAGE_SIZE);
}

/* Finds room for all the segments together, and sets the bias that puts them there. */
static int choose_bias(struct executable *file, struct ebb_space *space, ebb_vaddr_t base)
{
	uaddr_t start = ALIGN_DOWN(file->elf.segments[0].address, PAGE_SIZE);
	const struct ebb_mapping room = {.length = executable_end(file) - start};
	int error = ebb_map(space, &base, &room);

	file->bias = base - start;
	return error ?: ebb_unmap(space, base, room.length);
}

static unsigned access_of(const struct elf_segment *segment)
{
	return (segment->flags & PF_R ? EBB_READ : 0) | (segment->flags & PF_W ? EBB_WRITE : 0) |
	       (segment->flags & PF_X ? EBB_EXEC : 0);
}

/*
 * Maps a segment's part of the file, then zeros for the rest. `mapped_end` is where the previous
 * segment ended, and is advanced: the two may have a page in common.
 */
static int map_segment(const struct executable *file, const struct elf_segment *segment,
                       struct address_space *memory, uaddr_t *mapped_end)
{
	uaddr_t address = file->bias + segment->address;
	ebb_vaddr_t start = ALIGN_DOWN(address, PAGE_SIZE);
	uaddr_t zeros_start = MAX(start, *mapped_end);
	int error = 0;

	if (segment->file_size > 0) {
		zeros_start = ALIGN_UP(address + segment->file_size, PAGE_SIZE);
		error = ebb_map(memory->space, &start,
		                &(struct ebb_mapping){
					.length = zeros_start - start,
					.access = access_of(segment),
					.flags = EBB_MAP_FIXED,
					.file = file->object,
					.offset = ALIGN_DOWN(segment->offset, PAGE_SIZE),
				});
	}
	*mapped_end = ALIGN_UP(address + segment->memory_size, PAGE_SIZE);
	if (!error && zeros_start < *mapped_end)
		error = address_space_map_zeros(memory, zeros_start, *mapped_end,
		                                access_of(segment));
	return error;
}

int executable_map(struct executable *file, struct address_space *memory, uaddr_t base)
{
	int error = file->elf.is_relocatable ? choose_bias(file, memory->space, base) : 0;
	uaddr_t mapped_end = 0;

	for (unsigned i = 0; !error && i < file->elf.segment_count; i++)
		error = map_segment(file, &file->elf.segments[i], memory, &mapped_end);
	return error;
}

int executable_clear_bss(const struct executable *file)
{
	for (unsigned i = 0; i < file->elf.segment_count; i++) {
		const struct elf_segment *segment = &file->elf.segments[i];
		uaddr_t start = segment->address + segment->file_size;
		uaddr_t end = ALIGN_UP(start, PAGE_SIZE);

		if (i + 1 < file->elf.segment_count)
			end = MIN(end, segment[1].address);
		if (segment->memory_size > segment->file_size && (segment->flags & PF_W) &&
		    clear_user(file->bias + start, end - start))
			return -EFAULT;
	}
	return 0;
}
