/*
 * Who pays for the wired memory of something that processes share, such as a pipe: the last one to
 * make it grow. It then counts against that process's ceilings, and when the OOM killer chooses.
 * Once that process has gone nobody pays, so each kind of thing also has a limit of its own.
 */
#pragma once

#include <ebb/space.h>

#include "lib/list.h"

/* All zeros is a charge of nothing. */
struct charge {
	struct list link;
	struct ebb_space *payer;
	size_t bytes;
};

/* Adds to a charge, and moves all of it to the calling process. */
void charge_add(struct charge *charge, size_t bytes);

/* Call with all that is left before the charge is freed. */
void charge_subtract(struct charge *charge, size_t bytes);

/* Call before a space is destroyed. */
void charges_forget(struct ebb_space *payer);
