/*
 * Everyday loads: files beside heaps, several programs, slow disks. Each does a fixed amount of
 * work, however long that takes. bench/loads.py has the sizes, files and disks for each.
 */
#include "user/bench/everyday/loads.h"
#include "user/bench/support/support.h"

static const struct command commands[] = {
	{"read", "HEAP_PAGES", load_read},
	{"read-busy", "HEAP_PAGES", load_read_busy},
	{"copy", "HEAP_PAGES", load_copy},
	{"stream", "HEAP_PAGES", load_stream},
	{"small-files", "HEAP_PAGES FILES", load_small_files},
	{"hot-file", "HEAP_PAGES PASSES", load_hot_file},
	{"fsync", "FILE_PAGES APPENDS", load_fsync},
	{"slow-writer", "FILE_PAGES HEAP_PAGES", load_slow_writer},
	{"periodic", "HOG_PAGES HEAP_PAGES PERIOD_MS TICKS", load_periodic},
	{"wake", "HOG_PAGES HEAP_PAGES", load_wake},
	{"swapoff", "HOG_PAGES HEAP_PAGES", load_swapoff},
	{"unequal", "LARGE_PAGES SMALL_PAGES", load_unequal},
	{"aged-swap", "HEAP_PAGES REFERENCES", load_aged_swap},
	{"collector", "HEAP_PAGES", load_collector},
	{"snapshot", "HEAP_PAGES WRITES", load_snapshot},
	{"build", "EDITOR_PAGES SOURCES LARGEST_PAGES", load_build},
	{"compile", "SOURCE HEAP_PAGES", load_compile},
	{"server", "HEAP_PAGES", load_server},
	{"leak", "PATIENCE_SECONDS", load_leak},
	{"victim", "BYSTANDER_PAGES HOG_PAGES", load_victim},
	{0},
};

int main(int argc, char **argv)
{
	return run_command(commands, argc, argv);
}
