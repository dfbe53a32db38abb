/* What the boot loader hands over, the arguments and the initrd, made fit for use. */
#pragma once

/* Parses the boot arguments, and logs what is wrong with them. */
void handover_read_arguments(void);

/*
 * Loaders take cmdline.txt for a C string, so one in UTF-16 arrives cut short or garbled. If that
 * has happened, this reads it again from /boot.
 */
void handover_reread_arguments(void);

/*
 * Replaces a compressed initrd by its contents, in `machine`. Call it when RAM is mapped, and
 * before the memory manager takes what is left.
 */
void handover_unpack_initrd(void);
