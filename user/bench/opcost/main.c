/* What memory operations cost, in instructions. bench/loads.py has the sizes and the machines. */
#include "user/bench/opcost/commands.h"
#include "user/bench/support/support.h"

static const struct command commands[] = {
	{"processes", "", measure_processes},
	{"memory", "", measure_memory},
	{"files", "", measure_files},
	{"exit", "", exit_at_once},
	{"gaps", "BUFFERS", measure_gaps},
	{"regions", "REGIONS", measure_beside_regions},
	{"shared", "PAGES", measure_beside_shared},
	{"relatives", "CHILDREN", measure_beside_relatives},
	{"large-file", "PAGES", measure_large_file},
	{"sweep-moved-windows", "PAGES BUFFERS", sweep_moved_windows},
	{"sweep-beside-relatives", "PAGES CHILDREN", sweep_beside_relatives},
	{0},
};

int main(int argc, char **argv)
{
	return run_command(commands, argc, argv);
}
