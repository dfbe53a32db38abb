/* Settings by name: the memory manager's tunables, and those that are fixed at boot. */
#pragma once

#include <ebb/tunable.h>

#include "shell/output.h"

struct completion;
struct suggestion;

/* The settings, from 0; NULL past the last. Those fixed at boot come last. */
const struct ebb_tunable *setting_at(unsigned number);

/* Returns the number, or -ENOENT. Case does not matter. */
int setting_find(const char *name);

/* Offers the names of all settings as what a mistyped one meant. */
void setting_suggest(struct suggestion *suggestion);

bool setting_is_fixed(unsigned number);
struct short_text setting_value(unsigned number);

/* Prints which values a tunable takes, such as "classic or adaptive", with no newline. */
void setting_print_range(const struct ebb_tunable *tunable);

/* Offers the names of all settings. */
void setting_complete_name(struct completion *completion);
