/* The kernel's side of the page that posix/vdso/page.h describes. */
#pragma once

#include <ebb/space.h>

#include "posix/vdso/page.h"

/* Call once. */
void vdso_init(const uint32_t signal_return_code[4]);

MUST_CHECK int vdso_map(struct ebb_space *space, uaddr_t address);
