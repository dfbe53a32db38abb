/* AArch64's ucontext_t. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/signal_frame.h"

#define FPSIMD_MAGIC  0x46508001
#define RECORDS_SIZE  4096
#define LINK_REGISTER 30

struct fpsimd_record {
	uint32_t magic, size;
	uint32_t fpsr, fpcr;
	__uint128_t v[32];
};

/* As far as it is used: the space for records holds one, and an empty one that ends the list. */
struct ucontext {
	uint64_t flags, link;
	long stack[STACK_FIELDS];
	signal_set_t mask;
	char mask_padding[128];
	uaddr_t fault_address;
	struct trap_frame registers;
	struct fpsimd_record fpsimd;
	uint64_t last_record;
};

_Static_assert(offsetof(struct ucontext, fault_address) == 176, "uc_mcontext");
_Static_assert(offsetof(struct ucontext, fpsimd) == 464, "uc_mcontext.__reserved");

static int save(uaddr_t to, const struct signal_context *context)
{
	struct ucontext out;

	memset(&out, 0, sizeof(out)); /* the padding too, or it would show the kernel's stack */
	memcpy(out.stack, context->stack, sizeof(out.stack));
	out.mask = context->mask;
	out.fault_address = context->fault_address;
	out.registers = context->registers;
	out.fpsimd.magic = FPSIMD_MAGIC;
	out.fpsimd.size = sizeof(out.fpsimd);
	out.fpsimd.fpsr = context->fp.fpsr;
	out.fpsimd.fpcr = context->fp.fpcr;
	memcpy(out.fpsimd.v, context->fp.v, sizeof(out.fpsimd.v));
	return copy_to_user(to, &out, sizeof(out));
}

static int restore(uaddr_t from, struct signal_context *context)
{
	struct ucontext in;

	if (copy_from_user(&in, from, sizeof(in)) || in.fpsimd.magic != FPSIMD_MAGIC)
		return -EFAULT;
	context->mask = in.mask;
	context->registers = in.registers;
	context->fp.fpsr = in.fpsimd.fpsr;
	context->fp.fpcr = in.fpsimd.fpcr;
	memcpy(context->fp.v, in.fpsimd.v, sizeof(in.fpsimd.v));
	return 0;
}

static void call(struct trap_frame *frame, uaddr_t handler, uaddr_t sp, uaddr_t link)
{
	frame->pc = handler;
	frame->sp = sp;
	frame->x[LINK_REGISTER] = link;
}

const struct signal_layout signal_layout_64 = {
	.context_size = offsetof(struct ucontext, fpsimd) + RECORDS_SIZE,
	.return_code = 0,
	.save = save,
	.restore = restore,
	.call = call,
};
