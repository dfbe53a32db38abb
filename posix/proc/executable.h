/*
 * An open executable file, and its segments in an address space.
 *
 * Segments are private mappings of the file's page-cache object. So text is read on demand, shared
 * by every process that runs it, and dropped rather than swapped.
 */
#pragma once

#include "posix/proc/address_space.h"
#include "posix/proc/elf.h"

/* All zeros is a closed one. */
struct executable {
	struct vnode *vnode;       /* either this, */
	struct memory_file *image; /* or this */
	struct ebb_object *object;
	struct elf_source source;
	struct elf_program elf; /* the caller's to fill in, from `source` */
	uaddr_t bias;           /* what mapping it added to its addresses */
};

/*
 * These return 0 or a negative errno. The first takes over the reference to `vnode` even if it
 * fails, which it does with -EACCES and a phrase in `cause`.
 */
MUST_CHECK int executable_open(struct executable *file, struct vnode *vnode, const char **cause);
MUST_CHECK int executable_open_image(struct executable *file, const void *bytes, size_t size);

/* Its mappings stay valid. */
void executable_close(struct executable *file);

/* Maps the segments; a relocatable file goes to `base`, or anywhere if that is 0. */
MUST_CHECK int executable_map(struct executable *file, struct address_space *memory, uaddr_t base);

/* The end of the last segment once mapped, rounded up to a page. */
uaddr_t executable_end(const struct executable *file);

/*
 * Clears the bytes of .bss that share a page with the file's data. The address space must be the
 * calling thread's by now. Returns 0 or -EFAULT.
 */
MUST_CHECK int executable_clear_bss(const struct executable *file);
