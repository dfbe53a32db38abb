#include "shell/program.h"

#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/command.h"
#include "shell/directory.h"
#include "shell/job.h"
#include "shell/line/suggest.h"

static void offer_program(struct vnode *directory, const struct directory_entry *entry,
                          void *suggestion)
{
	suggestion_offer(suggestion, entry->name);
}

static void explain_unknown_name(const struct words *words)
{
	struct suggestion suggestion = {.typed = words->word[0]};

	if (command_find(words->word[0])) {
		command_fail(words, "this command cannot run %s",
		             words->background ? "in the background" : "under a limit or a trace");
		return;
	}

	for (unsigned i = 0; command_at(i); i++)
		suggestion_offer(&suggestion, command_at(i)->name);
	directory_visit(PROGRAM_DIRECTORY, offer_program, &suggestion);

	if (suggestion.best[0] != '\0')
		command_fail(words, "command not found; did you mean %s?", suggestion.best);
	else
		command_fail(words,
		             "command not found; help lists the commands, ls /bin the programs");
}

static int spawn_program(const struct words *words)
{
	const char *name = words->word[0];
	bool is_path = strchr(name, '/');
	char path[sizeof(PROGRAM_DIRECTORY) + NAME_LIMIT + 1];
	char cause[PROCESS_CAUSE_SIZE];
	struct spawn_request request = {
		.path = is_path ? name : path,
		.argv = words->word,
		.background = words->background,
	};

	/* A name that is cut short here is still too long for any file. */
	snprintf(path, sizeof(path), PROGRAM_DIRECTORY "%s", name);

	int pid = job_spawn(&request, cause);

	if (pid > 0)
		return STATUS_OK;
	if (pid == -ENOENT && !is_path)
		explain_unknown_name(words);
	else
		command_fail(words, "%s", cause);

	if (pid == -EINTR)
		return STATUS_INTERRUPTED;
	return pid == -ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
}

int program_run(const struct words *words)
{
	return job_run(spawn_program, words, NULL);
}

int program_run_from(const struct words *words, int first)
{
	static struct words rest;
	const struct command *command = command_find(words->word[first]);
	bool starts_job = command && command->takes_jobs && command != command_find(words->word[0]);

	if (words != &rest)
		words_copy(&rest, words);
	words_drop(&rest, first);
	return starts_job ? command->run(&rest) : program_run(&rest);
}
