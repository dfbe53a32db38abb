/* 32-bit ARM's ucontext_t. Every handler gets it, whether or not it asked for SA_SIGINFO. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/aarch32.h"
#include "posix/proc/signal_frame.h"

#define VFP_MAGIC    0x56465001
#define RECORDS_SIZE 512

/* The bits of FPSCR that AArch64 keeps in FPSR. The others are in FPCR. */
#define FPSCR_STATUS 0xf800009fU

struct vfp_record {
	uint32_t magic, size;
	uint64_t d[32];
	uint32_t fpscr;
	uint32_t exception_state[5];
};

/* As far as it is used: the space for records holds one, and an empty one that ends the list. */
struct ucontext {
	uint32_t flags, link;
	uint32_t stack[STACK_FIELDS];
	uint32_t trap_number, error_code, old_mask;
	uint32_t r[15];
	uint32_t pc, cpsr;
	uint32_t fault_address;
	signal_set_t mask;
	char mask_padding[120];
	struct vfp_record vfp;
	uint64_t last_record;
};

_Static_assert(offsetof(struct ucontext, mask) == 104, "uc_sigmask");
_Static_assert(offsetof(struct ucontext, vfp) == 232, "uc_regspace");

static int save(uaddr_t to, const struct signal_context *context)
{
	struct ucontext out = {
		.pc = context->registers.pc,
		.cpsr = context->registers.pstate,
		.fault_address = context->fault_address,
		.mask = context->mask,
		.vfp = {.magic = VFP_MAGIC,
	                .size = sizeof(out.vfp),
	                .fpscr = context->fp.fpsr | context->fp.fpcr},
	};

	for (size_t i = 0; i < ARRAY_SIZE(out.stack); i++)
		out.stack[i] = context->stack[i];
	for (size_t i = 0; i < ARRAY_SIZE(out.r); i++)
		out.r[i] = context->registers.x[i];
	memcpy(out.vfp.d, context->fp.v, sizeof(out.vfp.d));
	return copy_to_user(to, &out, sizeof(out));
}

static int restore(uaddr_t from, struct signal_context *context)
{
	struct ucontext in;

	if (copy_from_user(&in, from, sizeof(in)) || in.vfp.magic != VFP_MAGIC)
		return -EFAULT;
	context->mask = in.mask;
	for (size_t i = 0; i < ARRAY_SIZE(in.r); i++)
		context->registers.x[i] = in.r[i];
	context->registers.pc = in.pc;
	context->registers.pstate = in.cpsr;
	context->fp.fpsr = in.vfp.fpscr & FPSCR_STATUS;
	context->fp.fpcr = in.vfp.fpscr & ~FPSCR_STATUS;
	memcpy(context->fp.v, in.vfp.d, sizeof(in.vfp.d));
	return 0;
}

static void call(struct trap_frame *frame, uaddr_t handler, uaddr_t sp, uaddr_t link)
{
	aarch32_jump(frame, handler, sp);
	frame->x[LINK_REGISTER_32] = link;
}

const struct signal_layout signal_layout_32 = {
	.context_size = offsetof(struct ucontext, vfp) + RECORDS_SIZE,
	.return_code = 2 * sizeof(uint32_t),
	.save = save,
	.restore = restore,
	.call = call,
};
