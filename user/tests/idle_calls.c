/* idle_calls COUNT: makes that many system calls, at about the pace of zero-fill faults. */
#include <stdlib.h>
#include <unistd.h>

#define STEPS_BETWEEN 3500

int main(int argc, char **argv)
{
	for (long left = strtol(argv[argc - 1], NULL, 10); left > 0; left--) {
		unsigned value = getpid();

		for (int step = 0; step < STEPS_BETWEEN; step++) {
			value = value * 1664525 + 1013904223;
			__asm__ volatile("" : "+r"(value));
		}
	}
	return 0;
}
