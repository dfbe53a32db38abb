#include "shell/line/parser.h"

#include <stddef.h>

#include "lib/string.h"

#define BLANKS           " \t\r\n"
#define SEPARATORS       ";&"
#define REDIRECTIONS     "|<>"
#define QUOTES           "\"'"
#define QUOTED_ESCAPABLE "\"\\$`" /* what a backslash escapes between double quotes */

#define TEXT_OF(token)    #token
#define DECIMAL(constant) TEXT_OF(constant)

/* A word is never longer than its spelling, so `output` keeps behind `input` and always fits. */
struct scanner {
	const char *input;
	char *output;
};

static bool is_one_of(char byte, const char *set)
{
	return byte != '\0' && strchr(set, byte);
}

static bool ends_command(char byte)
{
	return byte == '\0' || is_one_of(byte, SEPARATORS);
}

/* Copies what stands between the quote at the input and its partner. */
static const char *scan_quoted(struct scanner *scanner)
{
	char quote = *scanner->input++;

	while (*scanner->input != quote) {
		if (*scanner->input == '\0')
			return "a quote is not closed";
		if (quote == '"' && *scanner->input == '\\' &&
		    is_one_of(scanner->input[1], QUOTED_ESCAPABLE))
			scanner->input++;
		*scanner->output++ = *scanner->input++;
	}
	scanner->input++;
	return NULL;
}

/* Copies one byte that stands outside quotes. */
static const char *scan_bare(struct scanner *scanner)
{
	if (is_one_of(*scanner->input, REDIRECTIONS))
		return "this shell has no pipes or redirections; use busybox sh -c 'LINE'";
	if (*scanner->input == '\\' && *++scanner->input == '\0')
		return "the line ends with a backslash";

	*scanner->output++ = *scanner->input++;
	return NULL;
}

static const char *scan_word(struct scanner *scanner)
{
	const char *error = NULL;

	while (!error && !ends_command(*scanner->input) && !is_one_of(*scanner->input, BLANKS)) {
		bool quoted = is_one_of(*scanner->input, QUOTES);

		error = quoted ? scan_quoted(scanner) : scan_bare(scanner);
	}
	*scanner->output++ = '\0';
	return error;
}

/* Skips blanks and any comment, and says whether a word of this command follows. */
static bool find_word(struct scanner *scanner)
{
	while (is_one_of(*scanner->input, BLANKS))
		scanner->input++;
	if (*scanner->input == '#')
		scanner->input += strlen(scanner->input);
	return !ends_command(*scanner->input);
}

static const char *scan_separator(struct scanner *scanner, struct words *words)
{
	words->background = *scanner->input == '&';
	if (*scanner->input != '\0')
		scanner->input++;

	if (words->background && *scanner->input == '&')
		return "this shell has no &&; separate commands with ;";
	if (words->background && words->count == 0)
		return "& must follow a program";
	return NULL;
}

const char *parse_command(const char **line, struct words *words)
{
	struct scanner scanner = {.input = *line, .output = words->text};
	const char *error = NULL;

	if (strlen(*line) > LINE_MAX_BYTES)
		return "the line is too long: the limit is " DECIMAL(LINE_MAX_BYTES) " bytes";

	words->count = 0;
	while (find_word(&scanner)) {
		if (words->count == LINE_MAX_WORDS)
			return "too many words: the limit is " DECIMAL(LINE_MAX_WORDS);
		words->word[words->count++] = scanner.output;
		error = scan_word(&scanner);
		if (error)
			return error;
	}
	words->word[words->count] = NULL;

	error = scan_separator(&scanner, words);
	*line = scanner.input;
	return error;
}

const char *parse_check(const char *line, struct words *scratch)
{
	const char *error = NULL;

	while (!error && *line != '\0')
		error = parse_command(&line, scratch);
	return error;
}

void words_copy(struct words *copy, const struct words *words)
{
	memcpy(copy, words, sizeof(*copy));
	for (int i = 0; i < words->count; i++)
		copy->word[i] = copy->text + (words->word[i] - words->text);
}

void words_drop(struct words *words, int count)
{
	words->count -= count;
	memmove(words->word, words->word + count, (words->count + 1) * sizeof(*words->word));
}

bool parse_is_special(char byte)
{
	return is_one_of(byte, BLANKS SEPARATORS REDIRECTIONS QUOTES "\\#");
}
