/* store_mapped FILE: makes a file that holds "m", through a mapping and msync alone. */
#include "semantics.h"

int main(int argc, char **argv)
{
	int file = open(argv[argc - 1], O_RDWR | O_CREAT, 0644);

	CHECK(file >= 0 && ftruncate(file, 1) == 0);

	char *mapped = mmap(NULL, 1, READ_WRITE, MAP_SHARED, file, 0);

	CHECK(mapped != MAP_FAILED);
	*mapped = 'm';
	return msync(mapped, 1, MS_SYNC);
}
