/*
 * The names in /dev. What the devices do is the business of posix/file.
 */
#pragma once

/* st_rdev: Linux's major number in the high byte, and its minor number in the low one. */
enum device_number {
	DEVICE_NULL = 0x103,
	DEVICE_ZERO = 0x105,
	DEVICE_FULL = 0x107,
	DEVICE_RANDOM = 0x108,
	DEVICE_URANDOM = 0x109,
	DEVICE_TTY = 0x500,
	DEVICE_CONSOLE = 0x501,
	DEVICE_DISK = 0xb300,       /* plus N: the Nth disk or partition */
	DEVICE_DESCRIPTOR = 0xf000, /* plus N: /dev/fd/N, which opens as a copy of descriptor N */
};

#define DEVICE_DESCRIPTORS 256

struct inode;

/* The name of the disk or partition with this number, or NULL. */
const char *devices_disk_name(unsigned number);

/* Describes /dev itself. */
void devices_attach(struct inode *root);
