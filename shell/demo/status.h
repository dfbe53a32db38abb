/* The exit statuses of the demo program. */
#pragma once

enum demo_status {
	DEMO_PASSED,
	DEMO_WRONG_BYTE = 10, /* clear of the shell's own statuses */
	DEMO_BAD_USAGE,
	DEMO_NO_MEMORY,
};
