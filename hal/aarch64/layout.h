/*
 * The kernel's half of the address space. Both halves have 39 bits: three levels of 4 KiB tables.
 * Assembly includes this file too.
 *
 *	LINEAR_BASE	all RAM but the kernel image, at LINEAR_BASE plus its physical address
 *	IMAGE_BASE	the kernel image, wherever it was loaded; boot/kernel.ld links it here
 *	CODEC_BASE	the frames of the dense codec's workspace, side by side
 *	STACKS_BASE	a slot for each thread: an unmapped guard, and above it the stack
 *	WINDOW_BASE	device registers and the device tree
 */
#pragma once

#define LINEAR_BASE 0xffffff8000000000
#define IMAGE_BASE  0xffffffc000000000
#define CODEC_BASE  0xffffffc03fe00000
#define STACKS_BASE 0xffffffc040000000
#define WINDOW_BASE 0xffffffc080000000
#define WINDOW_END  0xffffffc100000000

#define LINEAR_SIZE (IMAGE_BASE - LINEAR_BASE)

/* Slots are aligned to their size, so bit STACK_SHIFT of an address is 0 only in the guard. */
#define STACK_SHIFT     14
#define STACK_SIZE      0x4000
#define STACK_SLOT_SIZE 0x8000

/* The top of each stack is set aside for its thread's own record. */
#define STACK_RECORD_SIZE 768

#define TRAP_FRAME_SIZE 272
