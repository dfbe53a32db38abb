/*
 * Mending a volume that was left dirty. With the order of commit.h and link.h, a power cut can
 * leave only these faults, and none of them takes a guess to mend:
 *
 *	a file or directory with two names       the older is removed
 *	a ".." that names the former parent      it is corrected
 *	pieces of a long name without a file     they are removed
 *	slots in use past a directory's end      the end is moved past them
 *	a chain that is longer than its file     it is cut
 *	clusters that belong to nothing          they are freed
 *	tables that differ, a wrong free count   they are written again
 *
 * Anything else is damage. The whole tree is surveyed before the first write, so a damaged volume
 * stays as it is for fsck, flag and all. The flag also outlasts the repairs, so after a second cut
 * they start again.
 */
#pragma once

#include "fs/fat/volume.h"

/*
 * Mends a volume that `needs_recovery`, and syncs it; or else makes it read-only, and logs why. No
 * node may be in use. It reads every directory and table, and allocates a bit for each cluster.
 */
void fat_recover(struct fat_volume *volume);
