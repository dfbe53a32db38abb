#include "posix/proc/arguments.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/process.h"

/* Strings come from a program in pieces of this size. Aligned, a piece never spans two pages. */
#define PIECE_SIZE 256

static int append(struct arguments *list, const char *bytes, size_t size)
{
	if (list->size + size + list->count * sizeof(uaddr_t) > ARGUMENTS_LIMIT)
		return -E2BIG;

	while (size > 0) {
		char **page = &list->pages[list->size / PAGE_SIZE];
		size_t offset = list->size % PAGE_SIZE;
		size_t part = MIN(size, PAGE_SIZE - offset);

		if (!*page)
			*page = kernel_page_alloc();
		if (!*page)
			return -ENOMEM;
		memcpy(*page + offset, bytes, part);
		list->size += part;
		bytes += part;
		size -= part;
	}
	return 0;
}

int arguments_add(struct arguments *list, const char *text)
{
	list->count++;
	return append(list, text, strlen(text) + 1);
}

static int add_user_string(struct arguments *list, uaddr_t text)
{
	list->count++;
	for (;;) {
		char piece[PIECE_SIZE];
		size_t size = PIECE_SIZE - text % PIECE_SIZE;

		if (copy_from_user(piece, text, size))
			return -EFAULT;

		size_t length = strnlen(piece, size);
		int error = append(list, piece, MIN(length + 1, size));

		if (error || length < size)
			return error;
		text += size;
	}
}

int arguments_add_from_user(struct arguments *list, uaddr_t vector, size_t skip)
{
	size_t pointer_size = current_is_32_bit() ? sizeof(uint32_t) : sizeof(uint64_t);
	int error = 0;

	for (size_t i = 0; vector && !error; i++) {
		uaddr_t text = 0;

		if (copy_from_user(&text, vector + i * pointer_size, pointer_size))
			return -EFAULT;
		if (!text)
			break;
		if (i >= skip)
			error = add_user_string(list, text);
	}
	return error;
}

size_t arguments_next(const struct arguments *list, size_t offset)
{
	while (list->pages[offset / PAGE_SIZE][offset % PAGE_SIZE] != '\0')
		offset++;
	return offset + 1;
}

int arguments_to_user(const struct arguments *list, uaddr_t to)
{
	for (size_t done = 0; done < list->size; done += PAGE_SIZE)
		if (copy_to_user(to + done, list->pages[done / PAGE_SIZE],
		                 MIN(PAGE_SIZE, list->size - done)))
			return -EFAULT;
	return 0;
}

void arguments_free(struct arguments *list)
{
	for (size_t i = 0; i < ARRAY_SIZE(list->pages) && list->pages[i]; i++)
		kernel_page_free(list->pages[i]);
}
