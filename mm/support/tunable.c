#include "tunable.h"

#include "policies.h"

#define POLICY_NAME(name) #name,
static const char *const policy_names[] = {POLICIES(POLICY_NAME)};

static const char *const setting_names[] = {
	[SETTING_NEVER] = "0",
	[SETTING_ALWAYS] = "1",
	[SETTING_AUTO] = "auto",
};

static const char *const disk_names[] = {
	[DISK_AUTO] = "auto",
	[DISK_CARD] = "card",
	[DISK_SSD] = "ssd",
};

static const struct ebb_tunable tunables[TUNE_COUNT] = {
	[TUNE_POLICY] = {"vm.policy", "", "which pages to keep; classic is FreeBSD's way", 0, 0,
                         ARRAY_LENGTH(policy_names) - 1, policy_names},
	/* Only a ceiling: the pool has as much below it as it earns. */
	[TUNE_COMPRESS] = {"vm.compress", "%", "the most of RAM for the compressed pool; 0 is off",
                           90, 0, 90, NULL},
	[TUNE_OVERCOMMIT] = {"vm.overcommit", "", "0 refuses memory that RAM and swap cannot back",
                             1, 0, 1, NULL},
	[TUNE_CHECKSUM] = {"vm.checksum", "", "verify pages that come back from swap", 1, 0, 1,
                           NULL},
	/* Two full requests: one for the device to work on while the program uses the other. */
	[TUNE_READAHEAD] = {"vm.readahead", "pages", "how far to read ahead, at most; 0 is off",
                            MAX_READAHEAD, 0, MAX_READAHEAD, NULL},
	/* Linux puts no limit on root. However high it is, half of RAM cannot be locked. */
	[TUNE_LOCK_LIMIT] = {"vm.lock_limit", "KiB", "how much one process may mlock",
                             EBB_NO_LOCK_LIMIT, 0, EBB_NO_LOCK_LIMIT, NULL},
	/* Linux's default, which programs are written to. */
	[TUNE_MAX_REGIONS] = {"vm.max_regions", "regions", "how many mappings one process may have",
                              65530, 16, 1 << 20, NULL},
	/* This and the next are FreeBSD's. */
	[TUNE_OOM_PASSES] = {"vm.oom_passes", "scans", "fruitless scans in a row before a kill", 12,
                             1, 100000, NULL},
	[TUNE_OOM_WAIT] = {"vm.oom_wait", "seconds",
                           "how long a fault starves, with no write under way, before a kill", 30,
                           1, 3600, NULL},
	[TUNE_TMPFS_SIZE] = {"vm.tmpfs_size", "KiB",
                             "room for tmpfs; 0 is half of RAM and most of swap", 0, 0, UINT32_MAX,
                             NULL},
	[TUNE_DISCARD] = {"vm.discard", "",
                          "trim freed swap; auto does so where it is known to be safe",
                          SETTING_AUTO, 0, SETTING_AUTO, setting_names},
	[TUNE_ENCRYPT] = {"vm.encrypt", "", "encrypt swap; auto does so on SD cards and eMMC",
                          SETTING_AUTO, 0, SETTING_AUTO, setting_names},
	[TUNE_DISK] = {"vm.disk", "", "what swap costs; auto times each device", DISK_AUTO, 0,
                       DISK_SSD, disk_names},
};

void ebb_tunables_init(struct ebb *mm)
{
	for (unsigned i = 0; i < TUNE_COUNT; i++)
		mm->tunables->values[i] = tunables[i].initial;
}

const struct ebb_tunable *ebb_tunable_at(unsigned number)
{
	return number < TUNE_COUNT ? &tunables[number] : NULL;
}

/* `name` is in lower case. */
static bool matches(const char *text, const char *name)
{
	for (; *name; text++, name++)
		if ((*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text) != *name)
			return false;
	return !*text;
}

int ebb_tunable_find(const char *name)
{
	for (int number = 0; number < TUNE_COUNT; number++)
		if (matches(name, tunables[number].name))
			return number;
	return -EBB_ENOENT;
}

uint32_t ebb_tunable_get(struct ebb *mm, unsigned number)
{
	return number < TUNE_COUNT ? tunable(mm, number) : 0;
}

static bool parse_value(const struct ebb_tunable *entry, const char *text, uint64_t *value)
{
	*value = 0;
	if (entry->choices) {
		while (*value <= entry->max && !matches(text, entry->choices[*value]))
			++*value;
		return *value <= entry->max;
	}
	do {
		if (*text < '0' || *text > '9' || *value > entry->max)
			return false;
		*value = *value * 10 + (unsigned)(*text - '0');
	} while (*++text);
	return *value >= entry->min && *value <= entry->max;
}

int ebb_tunable_store(struct ebb *mm, const char *name, const char *value)
{
	int number = ebb_tunable_find(name);
	uint64_t parsed;

	if (number < 0)
		return number;
	if (!parse_value(&tunables[number], value, &parsed))
		return -EBB_EINVAL;
	relaxed_store(mm->tunables->values[number], (uint32_t)parsed);
	return 0;
}
