/*
 * Reading cpio archives in the newc format, in place. Several may follow one another, with zeros
 * between them.
 */
#pragma once

#include "fs/name.h"

struct cpio_member {
	const char *header; /* for cpio_decode() */
	struct name path;
	const char *data;
	uint32_t size;
	uint32_t mode;
	uint32_t links;
	uint32_t modified;
	uint32_t identity[3]; /* inode and device numbers, which hard links have in common */
};

struct cpio_reader {
	const char *image;
	size_t size;
	size_t offset;
	size_t archive_start; /* of the archive being read */
	bool in_archive;      /* its trailer is yet to come */
	const char *cause;    /* why reading stopped at `offset`, or NULL */
};

/* Reads the next member. Returns false at the end, or with `cause` set. */
bool cpio_next(struct cpio_reader *reader, struct cpio_member *member);

/* Reads again a member that cpio_next() has returned. */
void cpio_decode(const char *header, struct cpio_member *member);
