#include "shell/complete.h"

#include "lib/string.h"
#include "lib/text.h"
#include "shell/command.h"
#include "shell/directory.h"
#include "shell/line/completion.h"
#include "shell/program.h"
#include "shell/worker.h"

/* A directory that takes longer than this to read is not worth a frozen keyboard. */
#define PATIENCE_NS (500 * NS_PER_MS)

/* A worker that is left behind has been interrupted, and so offers nothing more. */
static struct completion completion;

static void offer_entry(struct vnode *directory, const struct directory_entry *entry, void *context)
{
	bool is_shadowed = completion.command[0] == '\0' && completion.stem == completion.word &&
	                   command_find(entry->name);

	if (!is_shadowed)
		completion_offer(&completion, entry->name,
		                 entry->type == VNODE_DIRECTORY ? '/' : ' ');
}

static int offer_entries(const struct words *path)
{
	return directory_visit(path->text, offer_entry, NULL);
}

/* Offers the entries of the directory that the first `length` bytes of `name` spell. */
static void offer_directory(const char *name, size_t length)
{
	static struct words path = {.text = "/"};

	text_copy(path.text + 1, name, length + 1);
	worker_run(offer_entries, &path, clock_now_ns() + PATIENCE_NS);
}

void complete_at_cursor(struct editor *editor)
{
	if (!completion_begin(&completion, editor))
		return;

	const struct command *command = command_find(completion.command);
	size_t directory_length = (size_t)(completion.stem - completion.word);

	if (completion.command[0] == '\0' && directory_length == 0) {
		command_complete_name(&completion);
		offer_directory(PROGRAM_DIRECTORY, strlen(PROGRAM_DIRECTORY));
	} else if (command && command->complete) {
		command->complete(&completion);
	} else {
		offer_directory(completion.word, directory_length);
	}
	completion_apply(&completion, editor);
}
