/* The tunables by number. tunable.c describes each. */
#ifndef MM_TUNABLE_H
#define MM_TUNABLE_H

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
	TUNE_COUNT,
};

enum policy_id {
	POLICY_ADAPTIVE,
	POLICY_CLASSIC,
};

#endif
