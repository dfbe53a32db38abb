/*
 * EROFS as it lies on the disk: little-endian, and without compression only three structures.
 *
 * An inode's number, its nid, is its place in the metadata area in units of 32 bytes. Its data is
 * one run of blocks, but the last part of a block may instead follow the inode, "inline". Each
 * block of a directory holds some entries and then their names; all names are in ascending order.
 */
#pragma once

#include "lib/base.h"

#define EROFS_MAGIC        0xe0f5e1e2
#define EROFS_SUPER_OFFSET 1024
#define EROFS_NID_BYTES    32
#define EROFS_NAME_LEN     255

#define EROFS_COMPAT_SB_CHKSUM 0x1

#define EROFS_INCOMPAT_ZERO_PADDING 0x01 /* says how files are compressed, if any is */
#define EROFS_INCOMPAT_COMPRESSION  0x32 /* its settings, packed tails, and fragments */
#define EROFS_INCOMPAT_CHUNKED_FILE 0x04
#define EROFS_INCOMPAT_DEVICE_TABLE 0x08
#define EROFS_INCOMPAT_XATTR_PREFIX 0x40

struct erofs_super_block {
	uint32_t magic;
	uint32_t checksum; /* CRC-32C from here to the end of the block, not inverted */
	uint32_t feature_compat;
	uint8_t blkszbits;
	uint8_t sb_extslots;
	uint16_t root_nid;
	uint64_t inos;
	uint64_t build_time;
	uint32_t build_time_nsec;
	uint32_t blocks;
	uint32_t meta_blkaddr;
	uint32_t xattr_blkaddr;
	uint8_t uuid[16];
	uint8_t volume_name[16];
	uint32_t feature_incompat;
	uint16_t available_compr_algs; /* or LZ4's longest distance */
	uint16_t extra_devices;
};

/* i_format */
#define EROFS_I_EXTENDED         0x1
#define EROFS_I_DATALAYOUT_SHIFT 1
#define EROFS_I_ALL              0xf

enum erofs_datalayout {
	EROFS_FLAT_PLAIN,
	EROFS_COMPRESSED_FULL,
	EROFS_FLAT_INLINE,
	EROFS_COMPRESSED_COMPACT,
	EROFS_CHUNK_BASED,
};

/* Extended attributes lie between an inode and its inline data. */
#define EROFS_XATTR_BYTES(icount) ((icount) ? 12U + 4U * ((icount)-1U) : 0U)

struct erofs_inode_compact {
	uint16_t i_format, i_xattr_icount, i_mode, i_nlink;
	uint32_t i_size;
	uint32_t i_mtime; /* after the build time */
	uint32_t raw_blkaddr;
	uint32_t i_ino;
	uint16_t i_uid, i_gid;
	uint32_t i_reserved;
};

struct erofs_inode_extended {
	uint16_t i_format, i_xattr_icount, i_mode, i_reserved;
	uint64_t i_size;
	uint32_t raw_blkaddr;
	uint32_t i_ino;
	uint32_t i_uid, i_gid;
	uint64_t i_mtime;
	uint32_t i_mtime_nsec;
	uint32_t i_nlink;
	uint8_t i_reserved2[16];
};

struct __attribute__((packed)) erofs_dirent {
	uint64_t nid;
	uint16_t nameoff; /* in the block; so the first entry's tells how many there are */
	uint8_t file_type;
	uint8_t reserved;
};
