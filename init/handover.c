#include "init/handover.h"

#include "fs/fat/unicode.h"
#include "fs/initrd/unpack.h"
#include "fs/path.h"
#include "hal/aarch64/address.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/text.h"

#define CMDLINE_PATH    "/boot/cmdline.txt"
#define BYTE_ORDER_MARK 0xfeff

/* A small file can unpack to any size. This bounds the time that it takes to refuse one. */
#define MOST_UNPACKED_BYTES (512 * MIB)

/* The arguments that have had their effect by the time that /boot can be read. */
static const char *const early_arguments[] = {"vm.pages", "vm.af", "boot"};

static void parse_arguments(const char *text, size_t length)
{
	int error = bootargs_parse(text, length);

	if (error == -E2BIG)
		log_message("boot: ignoring the arguments beyond %u bytes", BOOTARGS_SIZE);
	else if (error)
		log_message("boot: a quote in the arguments is never closed");
}

void handover_read_arguments(void)
{
	parse_arguments(machine.bootargs, machine.bootargs_length);
}

/* Returns whether the file is there, and is UTF-16 in either byte order. */
static bool parse_utf16_file(const char *path)
{
	static uint16_t units[BOOTARGS_SIZE];
	static char text[3 * ARRAY_SIZE(units)];
	struct vnode *file;

	if (path_lookup(NULL, path, 0, &file) != 0)
		return false;

	long bytes = vnode_type(file) == VNODE_FILE ? vnode_read(file, 0, units, sizeof(units)) : 0;
	size_t count = (size_t)MAX(bytes, 0) / sizeof(units[0]);
	bool is_swapped = units[0] == __builtin_bswap16(BYTE_ORDER_MARK);

	vnode_release(file);
	for (size_t i = 0; is_swapped && i < count; i++)
		units[i] = __builtin_bswap16(units[i]);
	if (count == 0 || units[0] != BYTE_ORDER_MARK)
		return false;
	parse_arguments(text, utf16_to_utf8(units, count, text));
	return true;
}

void handover_reread_arguments(void)
{
	bool arrived[ARRAY_SIZE(early_arguments)];

	if (!bootargs_were_utf16())
		return;
	for (size_t i = 0; i < ARRAY_SIZE(early_arguments); i++)
		arrived[i] = bootarg(early_arguments[i]) != NULL;
	if (!parse_utf16_file(CMDLINE_PATH)) {
		log_message("boot: the arguments are in UTF-16, so some may be lost; "
		            "save cmdline.txt as UTF-8");
		return;
	}
	memory_apply_tunables();
	for (size_t i = 0; i < ARRAY_SIZE(early_arguments); i++)
		if (!arrived[i] && bootarg(early_arguments[i]))
			log_message("boot: %s is ignored, because the loader cannot pass on "
			            "UTF-16; save cmdline.txt as UTF-8",
			            early_arguments[i]);
}

/* The longest stretch of free RAM, but a quarter of all that is free stays for programs. */
static struct memory_range find_room(void)
{
	struct memory_range room = {0};
	size_t free_bytes = 0;

	for (unsigned i = 0; i < machine.usable.count; i++) {
		const struct memory_range *range = &machine.usable.range[i];

		free_bytes += range->end - range->start;
		if (range->end - range->start > room.end - room.start)
			room = *range;
	}
	room.end = MIN(room.end, room.start + MIN(free_bytes / 4 * 3, MOST_UNPACKED_BYTES));
	return room;
}

static void report_unpacking(int error, const struct unpacked *unpacked, size_t room_size)
{
	const char *loss = unpacked->size ? "only its first parts are used" : "not used";

	if (!error)
		log_message("initrd: %zu KiB, unpacked from %zu KiB of %s", unpacked->size / KIB,
		            machine.initrd_size / KIB, unpacked->codec);
	else if (error != -ENOSPC)
		log_message("initrd: %s: its %s data is damaged or truncated", loss,
		            unpacked->codec);
	else if (room_size == MOST_UNPACKED_BYTES)
		log_message("initrd: %s: it is too large to unpack in %zu MiB, the limit; "
		            "pass it uncompressed",
		            loss, room_size / MIB);
	else
		log_message("initrd: %s: it is too large to unpack in %zu MiB; "
		            "give the machine more RAM (MEM= for make run)",
		            loss, room_size / MIB);
}

void handover_unpack_initrd(void)
{
	const void *image = phys_to_virt(machine.initrd_start);

	if (!initrd_is_packed(image, machine.initrd_size))
		return;

	struct memory_range room = find_room();
	struct unpacked unpacked;
	int error = initrd_unpack(image, machine.initrd_size, phys_to_virt(room.start),
	                          room.end - room.start, &unpacked);

	report_unpacking(error, &unpacked, room.end - room.start);
	machine_replace_initrd(room.start, unpacked.size);
}
