/* Connects the calls that go upwards, which support/upcalls.h names, to those who answer them. */
#include "policy/adaptive.h"
#include "policy/classic.h"
#include "reclaim/ceiling.h"
#include "reclaim/daemon.h"
#include "reclaim/laundry.h"
#include "reclaim/shortage.h"
#include "support/tunable.h"

void ebb_upcall_frame_taken(struct domain *domain)
{
	ebb_daemon_notice(domain);
}

void ebb_upcall_frames_available(struct ebb *mm)
{
	ebb_frames_announce(mm);
}

bool ebb_upcall_restock(struct ebb *mm, uint32_t wanted)
{
	return ebb_frames_restock(mm, wanted);
}

int ebb_upcall_wait_for_frames(struct ebb *mm)
{
	return ebb_frames_wait(mm, NULL);
}

void ebb_upcall_group_grew(struct ebb *mm, struct group *group)
{
	ebb_ceiling_notice(mm, group);
}

void ebb_upcall_page_returned(struct page *page, uint32_t memory, int heading)
{
	policy(page->object->mm)->returned(page, memory, heading);
}

uint8_t ebb_upcall_place_of_read(struct page *page)
{
	return policy(page->object->mm)->read_queue;
}

void ebb_upcall_read_done(struct ebb *mm)
{
	ebb_daemon_wake(this_cpu(mm)->domain);
}

void ebb_upcall_write_done(struct domain *domain)
{
	ebb_laundry_wake(domain);
}

bool ebb_upcall_ceilings_hold(struct ebb *mm)
{
	return ebb_ceilings_hold(mm);
}

const struct policy *ebb_upcall_policy(struct ebb *mm)
{
	return tunable(mm, TUNE_POLICY) == POLICY_CLASSIC ? &ebb_classic_policy
	                                                  : &ebb_adaptive_policy;
}
