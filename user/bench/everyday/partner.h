/*
 * A second program beside the first. It works in turns, which the first hands out, so that the
 * two keep the same pace on every kernel and every host.
 */
#pragma once

#include "user/bench/support/support.h"

struct partner {
	pid_t pid;
	int begin; /* a byte down this pipe starts a turn */
	int ended; /* and one comes out of this when the turn is over */
};

/* The first turn calls `work`. Start a partner before making a heap, or the two would share it. */
struct partner partner_start(void (*work)(size_t amount), size_t amount);

void partner_begin_turn(struct partner *partner);

/* Returns false if the work ended with that turn. */
bool partner_await_turn(struct partner *partner);

/* Waits for the turn that has begun, hands out all that remain, and checks that all went well. */
void partner_finish(struct partner *partner);

/* Called by `work`: ends a turn and waits for the next. */
void end_turn(void);
