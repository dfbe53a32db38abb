/* The list of boards, and the choice among them. */
#include "board/board.h"

#include "hal/aarch64/cpu.h"
#include "kernel/console.h"
#include "kernel/devicetree.h"
#include "kernel/log.h"

#define MADE_TREE_SIZE (16 * KIB)

static const struct board *const boards[] = {&board_virt, &board_rpi3, &board_rpi4, &board_rpi5};

const struct board *board;

const void *board_make_devicetree(const void *boot_data)
{
	static char tree[MADE_TREE_SIZE] ALIGNED(8);

	for (unsigned i = 0; i < ARRAY_SIZE(boards); i++)
		if (boards[i]->make_devicetree &&
		    boards[i]->make_devicetree(boot_data, tree, sizeof(tree)) == 0)
			return tree;
	return NULL;
}

void board_identify(void)
{
	board = &board_virt;
	for (unsigned i = 0; i < ARRAY_SIZE(boards); i++)
		for (const char *const *name = boards[i]->compatible; *name; name++)
			if (devicetree_is_compatible(0, *name))
				board = boards[i];
}

static NORETURN void stop_by(void (*operation)(void), const char *what)
{
	console_flush();
	interrupts_disable();
	operation();
	log_message("This board cannot %s by itself. It is safe to switch it off now.", what);
	console_flush();
	cpu_halt();
}

void board_power_off(void)
{
	stop_by(board->power_off, "power off");
}

void board_reboot(void)
{
	stop_by(board->reboot, "restart");
}
