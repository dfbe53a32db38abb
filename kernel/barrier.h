/* A memory barrier that one core has all the others execute. */
#pragma once

/*
 * Returns once every core has passed through a full barrier, and through an exception, which makes
 * it fetch its instructions afresh. Interrupts must be enabled: two callers wait for each other.
 */
void barrier_on_all_cores(void);

/* Answers the callers of the above. Every interrupt calls it. */
void barrier_serve(void);
