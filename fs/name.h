/*
 * Pieces of paths, which are read in place and so have no terminator. Private to fs/.
 */
#pragma once

#include "lib/string.h"

struct name {
	const char *text;
	size_t length;
};

static inline struct name name_of(const char *text)
{
	return (struct name){text, strlen(text)};
}

static inline bool names_equal(struct name one, struct name other)
{
	return one.length == other.length && memcmp(one.text, other.text, one.length) == 0;
}

static inline bool name_is(struct name name, const char *text)
{
	return names_equal(name, name_of(text));
}

/* Takes the next component off a path. It is empty if nothing but slashes was left. */
static inline struct name name_take(struct name *path)
{
	const char *end = path->text + path->length;
	const char *start = path->text;

	while (start < end && *start == '/')
		start++;

	const char *stop = start;
	while (stop < end && *stop != '/')
		stop++;
	*path = (struct name){stop, end - stop};
	return (struct name){start, stop - start};
}

/* FNV-1a, seeded with the directory that the name is in. */
static inline uint32_t name_hash(const void *directory, struct name name)
{
	uint32_t hash = (uintptr_t)directory / sizeof(void *);

	for (size_t i = 0; i < name.length; i++)
		hash = (hash ^ (uint8_t)name.text[i]) * 16777619U;
	return hash ^ hash >> 16;
}
