/* trace: records a command's references to pages, in the notation that ebb-replay reads. */
#include <ebb/trace.h>

#include "fs/path.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/job.h"
#include "shell/output.h"
#include "shell/program.h"

#define FIRST_LINE   "# unit: page\n"
#define LONGEST_LINE sizeof("F 18446744073709551615 4294967295\n")
#define EVENT_BATCH  80

enum {
	PATH_WORD = 2,
	COMMAND_WORD
};

/* While it is busy, the rest belongs to the thread that writes the file. */
static struct {
	uint32_t is_busy;
	struct vnode *file;
	char *text; /* a page */
	size_t length;
	uint64_t written, references;
	int error;
} output;

static int copy_text(void *text, size_t done, void *cached, size_t bytes)
{
	memcpy(cached, (char *)text + done, bytes);
	return 0;
}

/* After an error the file ends with a whole line: half a number would be another page. */
static void write_text(void)
{
	uint64_t offset = output.written;

	for (size_t done = 0; !output.error && done < output.length;) {
		long moved = vnode_write_with(output.file, &offset, false, output.length - done,
		                              copy_text, output.text + done);

		if (moved > 0) {
			done += moved;
			continue;
		}
		output.error = (int)moved ?: -EIO;
		ebb_trace_stop(memory_manager);
		vnode_resize(output.file, output.written);
	}
	if (!output.error)
		output.written = offset;
	output.length = 0;
}

static void add_line(const struct ebb_trace_event *event)
{
	char *line = output.text + output.length;

	if (event->kind == EBB_TRACE_FREE) {
		output.length +=
			snprintf(line, LONGEST_LINE, "F %lu %u\n", event->page, event->pages);
	} else {
		output.length += snprintf(line, LONGEST_LINE, "%c %lu\n",
		                          event->kind == EBB_TRACE_WRITE ? 'W' : 'R', event->page);
		output.references++;
	}
	if (output.length > PAGE_SIZE - LONGEST_LINE)
		write_text();
}

static void release_output(void)
{
	if (output.file)
		vnode_release(output.file);
	if (output.text)
		kernel_page_free(output.text);
	__atomic_store_n(&output.is_busy, false, __ATOMIC_RELEASE);
	wake_word(&output.is_busy, WAKE_ALL);
}

static void write_trace(void *argument)
{
	struct ebb_trace_event events[EVENT_BATCH];
	int count;

	while ((count = ebb_trace_read(memory_manager, events, EVENT_BATCH)) > 0)
		for (int i = 0; i < count; i++)
			add_line(&events[i]);
	write_text();
	output.error = output.error ?: count ?: vnode_sync(output.file);
	release_output();
}

static int open_output(const char *path)
{
	const struct new_file file = {.type = VNODE_FILE, .permissions = 0644};
	struct vnode *found;
	int error = path_lookup_or_make(NULL, path, 0, &file, &found);

	if (error)
		return error;
	output.file = found;
	output.text = kernel_page_alloc();
	if (!output.text)
		return -ENOMEM;
	output.length = snprintf(output.text, PAGE_SIZE, FIRST_LINE);
	return vnode_resize(found, 0);
}

static int start_writer(void)
{
	struct thread *writer = thread_create("trace", PRIORITY_SYSTEM, write_trace, NULL);
	int error = writer ? ebb_trace_start(memory_manager) : -ENOMEM;

	if (error) {
		if (writer)
			thread_join(writer);
		return error;
	}
	thread_detach(writer);
	thread_start(writer);
	return 0;
}

/* In a worker, since it may wait for memory and for the disk. */
static int start_trace(const struct words *words)
{
	if (__atomic_exchange_n(&output.is_busy, true, __ATOMIC_ACQUIRE))
		return command_fail(words, "another trace is still being written");
	output = (typeof(output)){.is_busy = true};

	int error = open_output(words->word[PATH_WORD]) ?: start_writer();

	if (error) {
		release_output();
		return command_fail(words, "%s: %s", words->word[PATH_WORD],
		                    error == -EINVAL ? "not a regular file" : error_text(error));
	}
	/* After Ctrl-C the shell may have moved on, and nobody would end this trace. */
	if (!thread_is_interrupted())
		return STATUS_OK;
	ebb_trace_stop(memory_manager);
	return STATUS_INTERRUPTED;
}

/* A Ctrl-C that has ended the job does not end this wait, but a further one does. */
static bool await_writer(void)
{
	bool was_interrupted = thread_clear_interrupt();

	while (__atomic_load_n(&output.is_busy, __ATOMIC_ACQUIRE))
		if (wait_on_word(&output.is_busy, true, NO_DEADLINE, WAIT_INTERRUPTIBLE))
			return false;
	if (was_interrupted)
		thread_interrupt(thread_current());
	return true;
}

static int finish_trace(const char *path)
{
	ebb_trace_stop(memory_manager);
	output_start_line();
	if (!await_writer()) {
		console_printf("trace: %s is still being written\n", path);
		return STATUS_INTERRUPTED;
	}
	if (output.error) {
		console_printf("trace: %s: %s; the trace stops after %s\n", path,
		               output.error == -EBUSY ? "writing it took too long"
		                                      : error_text(output.error),
		               bytes_text(output.written).text);
		return STATUS_FAILED;
	}
	console_printf("trace: %lu references in %s (%s)\n", output.references, path,
	               bytes_text(output.written).text);
	return STATUS_OK;
}

static int trace(const struct words *words)
{
	if (!argument_is(words, 1, "-o") || words->count <= COMMAND_WORD)
		return STATUS_USAGE;
	if (words->background)
		return command_fail(words, "this command cannot run in the background");

	const char *path = words->word[PATH_WORD];
	int status = execute_in_worker(start_trace, words);

	if (status != STATUS_OK)
		return status;
	jobs_set_traced(true);
	status = program_run_from(words, COMMAND_WORD);
	jobs_set_traced(false);
	return finish_trace(path) ?: status;
}

const struct command trace_commands[] = {
	{
		.name = "trace",
		.arguments = "-o FILE COMMAND",
		.summary = "record a command's references to pages, for ebb-replay",
		.details = "Its children and threads are recorded too, until the command ends.\n"
			   "Uses of a page that closely follow one another count as one.",
		.example = "trace -o /tmp/demo.trace demo 1 --size 4M",
		.run = trace,
		.takes_jobs = true,
	},
	{0},
};
