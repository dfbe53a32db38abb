/* usage: random_lines COUNT LENGTH. Prints lines of random letters, the same on every run. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define LETTER_BITS      4
#define LETTERS_PER_DRAW 12

static void fill_line(char *line, size_t length)
{
	static uint64_t state = 1;
	uint64_t bits = 0;

	for (size_t i = 0; i < length; i++) {
		if (i % LETTERS_PER_DRAW == 0)
			bits = state = state * 6364136223846793005 + 1442695040888963407;
		line[i] = 'a' + (bits >> (64 - LETTER_BITS));
		bits <<= LETTER_BITS;
	}
	line[length] = '\n';
}

int main(int argc, char **argv)
{
	static char line[1 << 16];
	size_t length = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;

	if (length == 0 || length >= sizeof(line)) {
		fputs("usage: random_lines COUNT LENGTH\n", stderr);
		return 2;
	}
	setvbuf(stdout, NULL, _IOFBF, sizeof(line));
	for (unsigned long left = strtoul(argv[1], NULL, 10); left > 0; left--) {
		fill_line(line, length);
		fwrite(line, 1, length + 1, stdout);
	}
	return fflush(stdout) != 0;
}
