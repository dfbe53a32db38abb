/* The two ways to call firmware under the SMC Calling Convention. */
#pragma once

#include "lib/base.h"

typedef int firmware_call_t(uint64_t function, uint64_t first, uint64_t second, uint64_t third);

firmware_call_t firmware_call_hvc, firmware_call_smc;
