/* ESR_EL1, which says why an exception was taken. */
#pragma once

#include "lib/base.h"

enum exception_class {
	EC_FP_EXCEPTION_32 = 0x28,
	EC_FP_EXCEPTION_64 = 0x2c,
	EC_SVC_32 = 0x11,
	EC_SVC_64 = 0x15,
	EC_INSTRUCTION_ABORT_USER = 0x20,
	EC_INSTRUCTION_ABORT_KERNEL = 0x21,
	EC_PC_ALIGNMENT = 0x22,
	EC_DATA_ABORT_USER = 0x24,
	EC_DATA_ABORT_KERNEL = 0x25,
	EC_SP_ALIGNMENT = 0x26,
	EC_BKPT_32 = 0x38,
	EC_BRK_64 = 0x3c,
};

/* An abort's fault status code, less the two bits that give the table level. */
enum fault_status {
	FSC_ADDRESS_SIZE = 0x00,
	FSC_TRANSLATION = 0x04,
	FSC_ACCESS_FLAG = 0x08,
	FSC_PERMISSION = 0x0c,
	FSC_ALIGNMENT = 0x20,
};

#define ESR_WNR BIT(6)
#define ESR_CM  BIT(8)

static inline enum exception_class syndrome_class(uint64_t syndrome)
{
	return (syndrome >> 26) & 0x3f;
}

static inline enum fault_status syndrome_status(uint64_t syndrome)
{
	return syndrome & 0x3c;
}

/* Cache maintenance is reported as a write, but needs only the right to read. */
static inline bool syndrome_is_write(uint64_t syndrome)
{
	return (syndrome & (ESR_WNR | ESR_CM)) == ESR_WNR;
}
