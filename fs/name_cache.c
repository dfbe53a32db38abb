#include "fs/name_cache.h"

#include "lib/string.h"

#define SETS         256
#define WAYS         4
#define LONGEST_NAME 63 /* longer ones are rare, and are left to their file system */

struct cached_name {
	const struct vnode *directory; /* NULL while the entry is unused */
	struct vnode *vnode;
	uint8_t length;
	char text[LONGEST_NAME];
};

/* A name can be in one set only, whose entries are in order of use, latest first. */
static struct cached_name entries[SETS * WAYS];

static struct cached_name *set_for(const struct vnode *directory, struct name name)
{
	return &entries[name_hash(directory, name) % SETS * WAYS];
}

/* Puts an entry at the front of its set, in the room left by the one at `way`. */
static void put_first(struct cached_name *set, unsigned way, struct cached_name entry)
{
	memmove(set + 1, set, way * sizeof(*set));
	set[0] = entry;
}

bool name_cache_find(const struct vnode *directory, struct name name, struct vnode **vnode)
{
	struct cached_name *set = set_for(directory, name);

	for (unsigned way = 0; way < WAYS; way++) {
		if (set[way].directory == directory &&
		    names_equal(name, (struct name){set[way].text, set[way].length})) {
			*vnode = set[way].vnode;
			put_first(set, way, set[way]);
			return true;
		}
	}
	return false;
}

void name_cache_enter(const struct vnode *directory, struct name name, struct vnode *vnode)
{
	struct cached_name entry = {.directory = directory, .vnode = vnode, .length = name.length};
	struct cached_name *set = set_for(directory, name);
	unsigned way = 0;

	if (name.length > LONGEST_NAME)
		return;
	while (way < WAYS - 1 && set[way].directory)
		way++;
	memcpy(entry.text, name.text, name.length);
	put_first(set, way, entry);
}

void name_cache_forget(const struct vnode *vnode)
{
	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		if (entries[i].directory == vnode || entries[i].vnode == vnode)
			entries[i].directory = NULL;
	}
}

void name_cache_forget_absent(const struct vnode *directory)
{
	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		if (entries[i].directory == directory && !entries[i].vnode)
			entries[i].directory = NULL;
	}
}
