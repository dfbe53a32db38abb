#include "posix/proc/exec.h"

#include "fs/path.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/file/descriptors.h"
#include "posix/proc/exit.h"
#include "posix/proc/memory_limits.h"

/* Forgets all that belonged to the old program. Ignored signals stay ignored. */
static void reset_process(struct task *task, const struct program *program)
{
	struct process *process = task->process;

	spin_lock(&process_lock);
	memcpy(process->name, program->name, sizeof(process->name));
	process->is_32_bit = program->main.elf.is_32_bit;
	for (size_t i = 0; i < ARRAY_SIZE(process->actions); i++) {
		bool is_ignored = process->actions[i].handler == SIG_IGN;

		process->actions[i] =
			(struct signal_action){.handler = is_ignored ? SIG_IGN : SIG_DFL};
	}
	process->capabilities = (struct capabilities){0};
	task->tid = process->pid;
	spin_unlock(&process_lock);

	task->signal_stack = (struct signal_stack){0};
	task->tid_to_clear = 0;
	descriptors_exec(process->descriptors);
}

void exec_enter(struct program *program)
{
	struct task *task = current_task();
	struct trap_frame registers;

	memory_limits_keep(program->memory);
	if (current_memory())
		ebb_trace_join(program->memory->space, current_memory()->space);
	process_replace_memory(program->memory);
	program->memory = NULL;
	ebb_space_set_oom_bias(current_memory()->space, process_oom_bias(task->process));
	reset_process(task, program);

	bool failed = executable_clear_bss(&program->main) ||
	              executable_clear_bss(&program->interpreter) ||
	              program_write_stack(program, &registers);

	program_destroy(program);
	if (failed)
		process_die(SIGSEGV, "its data or stack could not be set up");
	user_enter(&registers, &(struct fp_state){0});
}

static int open_user_path(struct program *program, uaddr_t user_path)
{
	char *path = kmalloc(PATH_LIMIT);

	if (!path)
		return -ENOMEM;

	struct vnode *directory = descriptors_directory(current_descriptors());
	long length = copy_string_from_user(path, user_path, PATH_LIMIT);
	int error = length < 0 ? (int)length : program_open(program, directory, path);

	vnode_release(directory);
	kfree(path);
	return error;
}

static int add_user_strings(struct program *program, uaddr_t argv, uaddr_t envp)
{
	struct arguments *strings = &program->strings;
	int error = arguments_add_from_user(strings, argv, program->script_count > 0 ? 1 : 0);

	/* Programs take argv[0] for granted. */
	if (!error && strings->count == 1)
		error = arguments_add(strings, "");
	program->argument_count = strings->count - 1;
	return error ?: arguments_add_from_user(strings, envp, 0);
}

int exec_current(uaddr_t path, uaddr_t argv, uaddr_t envp)
{
	struct program *program = program_create();

	if (!program)
		return -ENOMEM;

	int error = open_user_path(program, path);

	if (!error)
		error = add_user_strings(program, argv, envp);
	if (!error)
		error = program_map(program);
	if (!error && task_outlive_others())
		exec_enter(program);
	program_destroy(program);
	return error ?: -EINTR;
}
