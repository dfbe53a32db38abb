#include "fs/erofs/image.h"

#include "fs/erofs/format.h"
#include "fs/path.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define LARGEST_BLOCK_SHIFT 16
#define LARGEST_DIRECTORY   (256 * MIB) /* a position is an offset into it */
#define MODE_TYPE_SHIFT     12
#define CRC32C_POLYNOMIAL   0x82f63b78

/* One block of a directory. */
struct listing {
	uint64_t address;
	uint32_t bytes;
	uint32_t entries;
};

static int complain(const struct erofs_image *image, uint64_t nid, int error, const char *text)
{
	static struct log_limit limit;

	log_limited(&limit, "erofs: %s: inode %lu %s", image->cache.device->name, nid, text);
	return error;
}

static int damaged(const struct erofs_image *image, uint64_t nid)
{
	return complain(image, nid, -EUCLEAN, "is damaged");
}

static bool holds(const struct erofs_image *image, uint64_t address, uint64_t bytes)
{
	return bytes == 0 || (address <= image->bytes && bytes <= image->bytes - address);
}

/* Where a byte of a file lies. The rest of its block follows it. */
static uint64_t address_of(const struct inode *inode, uint64_t offset)
{
	const struct erofs_node *node = &inode->erofs;

	return offset < node->length ? node->start + offset : node->tail + (offset - node->length);
}

/* Reads an inode of either size as an extended one, and finds where it ends. */
static int read_raw_inode(struct erofs_image *image, uint64_t nid, struct erofs_inode_extended *raw,
                          uint64_t *end)
{
	uint64_t address = image->inode_area + nid * EROFS_NID_BYTES;
	struct erofs_inode_compact compact;

	if (nid > image->bytes / EROFS_NID_BYTES || !holds(image, address, sizeof(compact)))
		return damaged(image, nid);

	int error = device_cache_read(&image->cache, address, &compact, sizeof(compact));

	if (error)
		return error;
	*end = address + EROFS_XATTR_BYTES(compact.i_xattr_icount);
	if (compact.i_format & EROFS_I_EXTENDED) {
		*end += sizeof(*raw);
		return device_cache_read(&image->cache, address, raw, sizeof(*raw));
	}
	*end += sizeof(compact);
	*raw = (struct erofs_inode_extended){.i_format = compact.i_format,
	                                     .i_mode = compact.i_mode,
	                                     .i_size = compact.i_size,
	                                     .raw_blkaddr = compact.raw_blkaddr,
	                                     .i_mtime = image->build_time + compact.i_mtime,
	                                     .i_nlink = compact.i_nlink};
	return 0;
}

/* What an inode has that Ebb does not read, or NULL. */
static const char *unsupported_inode(const struct erofs_inode_extended *raw)
{
	unsigned type = raw->i_mode >> MODE_TYPE_SHIFT;
	unsigned layout = raw->i_format >> EROFS_I_DATALAYOUT_SHIFT;

	if (type != VNODE_FILE && type != VNODE_DIRECTORY && type != VNODE_SYMLINK)
		return "is no file, directory or symbolic link";
	if (layout == EROFS_COMPRESSED_FULL || layout == EROFS_COMPRESSED_COMPACT)
		return "is compressed; make the image without -z";
	if (layout == EROFS_CHUNK_BASED)
		return "is made of chunks; make the image without --chunksize";
	return layout == EROFS_FLAT_PLAIN || layout == EROFS_FLAT_INLINE ? NULL
	                                                                 : "has an unknown layout";
}

static uint64_t size_limit(enum vnode_type type)
{
	if (type == VNODE_FILE)
		return EBB_MAX_FILE_SIZE;
	return type == VNODE_DIRECTORY ? LARGEST_DIRECTORY : PATH_LIMIT - 1;
}

static int read_inode(struct erofs_image *image, uint64_t nid, struct inode *inode)
{
	struct erofs_inode_extended raw;
	struct erofs_node *node = &inode->erofs;
	int error = read_raw_inode(image, nid, &raw, &node->tail);

	if (error)
		return error;
	if (unsupported_inode(&raw))
		return complain(image, nid, -EOPNOTSUPP, unsupported_inode(&raw));

	inode->status = (struct vnode_status){.type = raw.i_mode >> MODE_TYPE_SHIFT,
	                                      .permissions = raw.i_mode & PERMISSION_BITS,
	                                      .links = raw.i_nlink,
	                                      .volume = VOLUME_EROFS,
	                                      .number = nid,
	                                      .size = raw.i_size,
	                                      .modified = (int64_t)raw.i_mtime};
	node->start = (uint64_t)raw.raw_blkaddr * image->block_bytes;
	node->length = raw.i_size;
	if (raw.i_format >> EROFS_I_DATALAYOUT_SHIFT == EROFS_FLAT_INLINE && raw.i_size > 0)
		node->length = ALIGN_DOWN(raw.i_size - 1, (uint64_t)image->block_bytes);

	if (raw.i_size > size_limit(inode->status.type) ||
	    !holds(image, node->start, node->length) ||
	    !holds(image, node->tail, raw.i_size - node->length))
		return damaged(image, nid);
	return 0;
}

static int check_sum(struct erofs_image *image, struct erofs_super_block super)
{
	uint32_t crc = UINT32_MAX, expected = super.checksum;
	uint8_t piece[128];

	super.checksum = 0;
	for (uint32_t at = EROFS_SUPER_OFFSET; at < image->block_bytes; at += sizeof(piece)) {
		int error = device_cache_read(&image->cache, at, piece, sizeof(piece));

		if (error)
			return error;
		if (at == EROFS_SUPER_OFFSET)
			memcpy(piece, &super, sizeof(super));
		for (unsigned bit = 0; bit < 8 * sizeof(piece); bit++)
			crc = crc >> 1 ^
			      ((crc ^ piece[bit / 8] >> bit % 8) & 1) * CRC32C_POLYNOMIAL;
	}
	return crc == expected ? 0 : -EUCLEAN;
}

/* What an image has that Ebb does not read, or NULL. */
static const char *unsupported_image(const struct erofs_super_block *super)
{
	uint32_t features = super->feature_incompat;

	if (super->blkszbits < PAGE_SHIFT || super->blkszbits > LARGEST_BLOCK_SHIFT)
		return "its blocks are not of 4 to 64 KiB; make it with -b 4096";
	if (super->extra_devices)
		return "it spans several devices; make it without --blobdev";
	if (features & EROFS_INCOMPAT_CHUNKED_FILE)
		return "its files are made of chunks; make it without --chunksize";
	if (super->available_compr_algs || (features & EROFS_INCOMPAT_COMPRESSION))
		return "it is compressed; make it without -z";
	if (features & ~(EROFS_INCOMPAT_ZERO_PADDING | EROFS_INCOMPAT_XATTR_PREFIX))
		return "it uses a feature that Ebb does not know; make it without -E";
	return NULL;
}

int erofs_open(struct erofs_image *image, struct inode *root, const char **cause)
{
	struct erofs_super_block super;

	if (device_cache_read(&image->cache, EROFS_SUPER_OFFSET, &super, sizeof(super)) != 0 ||
	    super.magic != EROFS_MAGIC)
		return -ENODEV;
	*cause = unsupported_image(&super);
	if (*cause)
		return -EOPNOTSUPP;

	image->block_bytes = 1U << super.blkszbits;
	image->bytes = (uint64_t)super.blocks * image->block_bytes;
	image->inode_area = (uint64_t)super.meta_blkaddr * image->block_bytes;
	image->inodes = super.inos;
	image->build_time = super.build_time;

	*cause = "its superblock is damaged";
	if ((super.feature_compat & EROFS_COMPAT_SB_CHKSUM) && check_sum(image, super) != 0)
		return -EUCLEAN;
	*cause = "it has been cut short";
	if (image->bytes > image->cache.device->sectors * BLOCK_SECTOR_SIZE)
		return -EUCLEAN;
	*cause = "its root directory cannot be read";
	return read_inode(image, super.root_nid, root)
	               ?: (root->status.type == VNODE_DIRECTORY ? 0 : -EUCLEAN);
}

static int open_listing(struct erofs_image *image, const struct inode *directory, uint32_t block,
                        struct listing *listing)
{
	uint64_t offset = (uint64_t)block * image->block_bytes;
	struct erofs_dirent first;

	listing->address = address_of(directory, offset);
	listing->bytes = MIN(directory->status.size - offset, image->block_bytes);

	int error = device_cache_read(&image->cache, listing->address, &first, sizeof(first));

	if (error)
		return error;
	listing->entries = first.nameoff / sizeof(first);
	if (listing->entries == 0 || first.nameoff >= listing->bytes)
		return damaged(image, directory->status.number);
	return 0;
}

/* A name ends where the next one starts. The last may end with the block, or else with a zero. */
static int read_entry(struct erofs_image *image, const struct inode *directory,
                      const struct listing *listing, uint32_t index, struct directory_entry *entry)
{
	static const uint8_t types[] = {
		0,          VNODE_FILE, VNODE_DIRECTORY, VNODE_DEVICE, VNODE_DISK,
		VNODE_PIPE, 0,          VNODE_SYMLINK};
	struct erofs_dirent raw[2];
	bool is_last = index + 1 == listing->entries;
	int error = device_cache_read(&image->cache, listing->address + index * sizeof(*raw), raw,
	                              is_last ? sizeof(*raw) : sizeof(raw));

	if (error)
		return error;

	uint32_t start = raw[0].nameoff;
	uint32_t end = is_last ? MIN(listing->bytes, start + EROFS_NAME_LEN) : raw[1].nameoff;

	if (start >= end || end > listing->bytes || end - start > EROFS_NAME_LEN)
		return damaged(image, directory->status.number);
	error = device_cache_read(&image->cache, listing->address + start, entry->name,
	                          end - start);
	if (error)
		return error;
	entry->name[end - start] = '\0';
	entry->number = raw[0].nid;
	entry->type = raw[0].file_type < ARRAY_SIZE(types) ? types[raw[0].file_type] : 0;
	if (entry->name[0] == '\0' || strchr(entry->name, '/'))
		return damaged(image, directory->status.number);
	return 0;
}

static int compare(struct name name, const char *text)
{
	size_t length = strlen(text);

	return memcmp(name.text, text, MIN(name.length, length))
	               ?: (name.length > length) - (name.length < length);
}

/*
 * A binary search of one block. Returns an error, or else sets `*order`: 0 if `entry` has the name,
 * and below 0 if the name comes before all of the block's.
 */
static int search_block(struct erofs_image *image, const struct inode *directory, uint32_t block,
                        struct name name, struct directory_entry *entry, int *order)
{
	struct listing listing = {0};
	int error = open_listing(image, directory, block, &listing);
	uint32_t low = 0, high = listing.entries;

	while (!error && low < high) {
		uint32_t middle = low + (high - low) / 2;

		error = read_entry(image, directory, &listing, middle, entry);
		*order = error ? 0 : compare(name, entry->name);
		if (*order == 0)
			return error;
		if (*order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	*order = low == 0 ? -1 : 1;
	return error ?: (low == 0 || low == listing.entries ? 0 : -ENOENT);
}

int erofs_find(struct erofs_image *image, const struct inode *directory, struct name name,
               struct inode *found)
{
	uint32_t low = 0, high = DIV_ROUND_UP(directory->status.size, image->block_bytes);
	struct directory_entry entry;

	while (low < high) {
		uint32_t middle = low + (high - low) / 2;
		int order, error = search_block(image, directory, middle, name, &entry, &order);

		if (error || order == 0)
			return error ?: read_inode(image, entry.number, found);
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return -ENOENT;
}

/* A position is the offset of an entry in its directory. */
int erofs_next(struct erofs_image *image, const struct inode *directory, uint32_t *position,
               struct directory_entry *entry)
{
	while (*position < directory->status.size) {
		uint32_t block = *position / image->block_bytes;
		uint32_t index = *position % image->block_bytes / sizeof(struct erofs_dirent);
		struct listing listing;
		int error = open_listing(image, directory, block, &listing);

		if (!error && index >= listing.entries) {
			*position = (block + 1) * image->block_bytes;
			continue;
		}
		error = error ?: read_entry(image, directory, &listing, index, entry);
		if (error)
			return error;
		*position += sizeof(struct erofs_dirent);
		if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0)
			return 1;
	}
	return 0;
}

/* The run of blocks goes from the disk straight to the frames. Only an inline tail is copied. */
int erofs_read_pages(struct erofs_image *image, const struct inode *file, uint32_t index,
                     const struct ebb_frame *frames, unsigned count)
{
	const struct erofs_node *node = &file->erofs;
	uint64_t run_end = MIN(DIV_ROUND_UP(node->length, PAGE_SIZE), (uint64_t)index + count);
	int error = 0;

	for (uint64_t page = index; !error && page < run_end; page += BLOCK_MAX_SEGMENTS)
		error = device_read_pages(image->cache.device, node->start / PAGE_SIZE + page,
		                          frames + (page - index),
		                          MIN(run_end - page, BLOCK_MAX_SEGMENTS));

	for (unsigned i = 0; !error && i < count; i++) {
		uint64_t offset = MIN(((uint64_t)index + i) * PAGE_SIZE, file->status.size);
		size_t stored = MIN(file->status.size - offset, PAGE_SIZE);

		if (stored > 0 && offset >= node->length)
			error = device_cache_read(&image->cache, address_of(file, offset),
			                          frames[i].data, stored);
		memset((char *)frames[i].data + stored, 0, PAGE_SIZE - stored);
	}
	return error;
}

long erofs_read_link(struct erofs_image *image, const struct inode *link, char *buffer, size_t size)
{
	size = MIN(size, link->status.size);
	return device_cache_read(&image->cache, address_of(link, 0), buffer, size) ?: (long)size;
}
