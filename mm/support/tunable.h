/* The tunables by number. tunable.c describes each. */
#ifndef MM_SUPPORT_TUNABLE_H
#define MM_SUPPORT_TUNABLE_H

#include "instance.h"

#define MAX_READAHEAD (2 * EBB_MAX_CLUSTER)

enum tunable_id {
	TUNE_POLICY,
	TUNE_COMPRESS,
	TUNE_OVERCOMMIT,
	TUNE_CHECKSUM,
	TUNE_READAHEAD,
	TUNE_LOCK_LIMIT,
	TUNE_MAX_REGIONS,
	TUNE_OOM_PASSES,
	TUNE_OOM_WAIT,
	TUNE_TMPFS_SIZE,
	TUNE_DISCARD,
	TUNE_ENCRYPT,
	TUNE_DISK,
	TUNE_COUNT,
};

/* Of vm.discard and vm.encrypt. */
enum device_setting {
	SETTING_NEVER,
	SETTING_ALWAYS,
	SETTING_AUTO, /* it depends on the device */
};

enum disk_setting {
	DISK_AUTO,
	DISK_CARD,
	DISK_SSD,
};

struct tunables {
	uint32_t values[TUNE_COUNT];
};

void ebb_tunables_init(struct ebb *mm);
/* ebb_tunable_set(), but it tells nobody. */
EBB_CHECKED int ebb_tunable_store(struct ebb *mm, const char *name, const char *value);

static inline uint32_t tunable(struct ebb *mm, enum tunable_id id)
{
	return relaxed_load(mm->tunables->values[id]);
}

/* Whether a device_setting is on for a device that `auto` would choose, or would not. */
static inline bool setting_applies(struct ebb *mm, enum tunable_id id, bool is_chosen)
{
	uint32_t setting = tunable(mm, id);

	return setting == SETTING_AUTO ? is_chosen : setting == SETTING_ALWAYS;
}

#endif
