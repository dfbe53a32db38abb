/* Processes that the kernel itself starts. */
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/text.h"
#include "posix/file/descriptors.h"
#include "posix/proc/exec.h"
#include "posix/proc/task.h"

static const char *const environment[] = {
	"PATH=/bin:/usr/bin:/sbin:/usr/sbin", "HOME=/", "TERM=vt100", "TMPDIR=/tmp", NULL,
};

static int add_strings(struct program *program, const char *const *strings)
{
	int error = 0;

	for (; *strings && !error; strings++)
		error = arguments_add(&program->strings, *strings);
	return error;
}

static int load(struct program *program, const struct spawn_request *request)
{
	int error = request->path ? program_open(program, NULL, request->path)
	                          : program_open_image(program, request->argv[0], request->image,
	                                               request->image_size);

	/* It is an interpreter that is missing if the file itself could be opened. */
	if (error == -ENOENT && (program->script_count > 0 || program->main.object))
		return -ENOEXEC;
	if (!error)
		error = add_strings(program, request->argv + (program->script_count > 0 ? 1 : 0));
	program->argument_count = program->strings.count - 1;
	if (!error)
		error = add_strings(program, environment);
	return error ?: program_map(program);
}

static int limit(struct program *program, const struct ebb_limits *limits)
{
	if (!limits || ebb_limit(program->memory->space, limits) == 0)
		return 0;
	text_copy(program->cause, "there is no room for further limits", sizeof(program->cause));
	return -ENOSPC;
}

static void run(void *program)
{
	exec_enter(program);
}

/* Makes a process whose thread takes over `program`, and returns its pid. */
static int start(struct program *program, bool background)
{
	struct process *process = process_create();

	if (!process)
		return -ENOMEM;
	text_copy(process->name, program->name, sizeof(process->name));
	limits_init(process->limits);
	process->parent = &kernel_process;
	process->descriptors = descriptors_create(background);

	struct task *task = process->descriptors ? task_create(process, run, program) : NULL;

	if (!task) {
		process_destroy(process);
		return task_total() < task_limit() ? -ENOMEM : -EAGAIN;
	}

	spin_lock(&process_lock);
	task_add(task);

	int pid = process->group = process->session = process->pid;

	spin_unlock(&process_lock);
	thread_start(task->thread);
	return pid;
}

int process_spawn(const struct spawn_request *request, char cause[PROCESS_CAUSE_SIZE])
{
	struct program *program = program_create();
	int result = program ? load(program, request) : -ENOMEM;

	if (result == 0)
		result = limit(program, request->limits);
	if (result == 0 && request->is_traced)
		ebb_trace_join(program->memory->space, NULL);
	if (result == 0)
		result = start(program, request->background);
	if (result > 0)
		return result;

	if (result == -EAGAIN)
		snprintf(cause, PROCESS_CAUSE_SIZE,
		         "the limit of %u processes and threads is reached", task_limit());
	else
		text_copy(cause, program && program->cause[0] ? program->cause : error_text(result),
		          PROCESS_CAUSE_SIZE);
	if (program)
		program_destroy(program);
	return result;
}
