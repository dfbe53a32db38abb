/* /proc/PID/environ. With an argument, this program checks its own and stops. */
#include "semantics.h"

#define LONG_BYTES 50000

static char long_variable[LONG_BYTES];
static char *variables[] = {"FIRST=1", long_variable, "", "LAST=two words", NULL};

static bool shows(pid_t pid, char **expected)
{
	static char text[2 * LONG_BYTES];
	char path[32];
	size_t size = 0, at = 0;

	snprintf(path, sizeof(path), "/proc/%d/environ", pid);

	int file = open(path, O_RDONLY);

	CHECK(file >= 0);
	for (ssize_t part; (part = read(file, text + size, 1000)) > 0;)
		size += part;
	for (; *expected && strcmp(text + at, *expected) == 0; expected++)
		at += strlen(*expected) + 1;
	return !*expected && at == size;
}

static void start_again(void)
{
	execve("/proc/self/exe", (char *[]){"again", long_variable, NULL}, variables);
	CHECK(false);
}

static void check_program_with_variables(void)
{
	pid_t child = start_child(start_again);
	int status;

	CHECK(waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status));
	CHECK(shows(child, variables));
	CHECK(kill(child, SIGCONT) == 0 && outcome(child) == 0);
}

static void a_long_environment_is_shown_whole(void)
{
	memset(long_variable, 'x', LONG_BYTES - 1);
	check_program_with_variables();
}

static void an_empty_environment_is_an_empty_file(void)
{
	variables[0] = NULL;
	check_program_with_variables();
}

static void a_child_shows_what_its_parent_started_with(void)
{
	char **initial = environ;

	CHECK(setenv("LATER", "1", 1) == 0 && shows(getpid(), initial));
}

int main(int count, char **words)
{
	if (count > 1)
		return !shows(getpid(), environ) || raise(SIGSTOP) != 0;
	RUN(a_long_environment_is_shown_whole);
	RUN(an_empty_environment_is_an_empty_file);
	RUN(a_child_shows_what_its_parent_started_with);
	return failures != 0;
}
