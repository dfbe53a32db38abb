#include "fs/tmpfs/directory.h"

#include "kernel/memory.h"

#define BUCKETS 4096

/* Positions are given out downwards from here. A 32-bit program can seek to any of them. */
#define POSITIONS (UINT32_C(1) << 30)

static struct tmpfs_entry *buckets[BUCKETS];

static struct name name_of_entry(const struct tmpfs_entry *entry)
{
	return (struct name){entry->text, entry->length};
}

/* The link that points at a name's entry, or else the one that ends its bucket. */
static struct tmpfs_entry **link_to(const struct tmpfs_directory *directory, struct name name)
{
	struct tmpfs_entry **link = &buckets[name_hash(directory, name) % BUCKETS];

	while (*link &&
	       !((*link)->directory == directory && names_equal(name_of_entry(*link), name)))
		link = &(*link)->next_in_bucket;
	return link;
}

struct tmpfs_entry *tmpfs_entry_find(const struct tmpfs_directory *directory, struct name name)
{
	return *link_to(directory, name);
}

static struct tmpfs_entry *entry_of(const struct tmpfs_directory *directory, struct list *link)
{
	return link == &directory->entries ? NULL : container_of(link, struct tmpfs_entry, link);
}

struct tmpfs_entry *tmpfs_entry_at(struct tmpfs_directory *directory, uint32_t position)
{
	struct tmpfs_entry *entry = directory->last_read;

	if (!entry || entry->position > position)
		entry = entry_of(directory, directory->entries.next);
	for (; entry && entry->position < position; entry = entry_of(directory, entry->link.next))
		directory->last_read = entry;
	return entry;
}

/* The position before all others. When those run out, the entries are packed at the far end. */
static uint32_t new_position(struct tmpfs_directory *directory)
{
	const struct tmpfs_entry *first = entry_of(directory, directory->entries.next);
	uint32_t position = POSITIONS;

	if (first && first->position > 0)
		return first->position - 1;
	for (struct tmpfs_entry *entry = entry_of(directory, directory->entries.previous); entry;
	     entry = entry_of(directory, entry->link.previous))
		entry->position = position--;
	return position;
}

struct tmpfs_entry *tmpfs_entry_add(struct tmpfs_directory *directory, struct name name)
{
	struct tmpfs_entry *entry = kmalloc(sizeof(*entry) + name.length);

	if (!entry)
		return NULL;
	entry->directory = directory;
	entry->position = new_position(directory);
	entry->length = (uint8_t)name.length;
	memcpy(entry->text, name.text, name.length);
	list_prepend(&directory->entries, &entry->link);
	*link_to(directory, name) = entry;
	return entry;
}

void tmpfs_entry_remove(struct tmpfs_entry *entry)
{
	struct tmpfs_directory *directory = entry->directory;

	if (directory->last_read == entry)
		directory->last_read = entry_of(directory, entry->link.previous);
	*link_to(directory, name_of_entry(entry)) = entry->next_in_bucket;
	list_remove(&entry->link);
	kfree(entry);
}
