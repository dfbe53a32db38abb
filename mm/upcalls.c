/* Connects the calls that go upwards, which support/upcalls.h names, to those who answer them. */
#include "object/object.h"
#include "reclaim/daemon.h"
#include "reclaim/direct.h"
#include "reclaim/laundry.h"
#include "reclaim/refault.h"
#include "swap/area.h"

void ebb_upcall_frame_taken(struct set *set)
{
	ebb_daemon_notice(set);
}

void ebb_upcall_frames_available(struct ebb *mm)
{
	ebb_frames_announce(mm);
}

bool ebb_upcall_direct_reclaim(struct ebb *mm, uint32_t wanted)
{
	return ebb_direct_reclaim(mm, NULL, wanted);
}

int ebb_upcall_wait_for_frames(struct ebb *mm)
{
	return ebb_frames_wait(mm, NULL);
}

void ebb_upcall_page_in(struct page *page)
{
	ebb_history_note_page_in(page);
}

void ebb_upcall_refault(struct page *page, uint32_t shadow, int heading)
{
	ebb_refault_note(page, shadow, heading);
}

uint8_t ebb_upcall_place_of_read(struct page *page)
{
	return policy(page->object->mm)->reads_start_inactive ? QUEUE_INACTIVE : QUEUE_ACTIVE;
}

void ebb_upcall_wake_daemon(struct ebb *mm)
{
	ebb_daemon_wake(this_cpu(mm)->domain);
}

void ebb_upcall_wake_laundry(struct domain *domain)
{
	ebb_laundry_wake(domain);
}

bool ebb_upcall_swap_has_room(struct ebb *mm)
{
	return relaxed_load(mm->swap->writable) > 0;
}
