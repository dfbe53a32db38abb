/* SIMDe's portable version of the intrinsics, so that the sanitizers can watch them on any host. */
#pragma once

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/arm/neon.h>
