#include "shell/settings.h"

#include "kernel/bootargs.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/line/completion.h"
#include "shell/line/suggest.h"
#include "shell/sample.h"

enum {
	FIXED_PAGES,
	FIXED_AF,
	FIXED_CIPHER,
	FIXED_SWAP,
	FIXED_BOOT,
	FIXED_ROOT,
	FIXED_COUNT
};

static const struct ebb_tunable fixed_settings[FIXED_COUNT] = {
	[FIXED_PAGES] = {.name = "vm.pages", .help = "how many frames of RAM are managed"},
	[FIXED_AF] = {.name = "vm.af", .help = "access and dirty flags by hardware, or by faults"},
	[FIXED_CIPHER] = {.name = "vm.cipher", .help = "what encrypts swap: auto or chacha20"},
	[FIXED_SWAP] = {.name = "swap",
                        .help = "where to swap from the start: auto, off or a device"},
	[FIXED_BOOT] = {.name = "boot", .help = "which FAT volume is /boot: auto or a device"},
	[FIXED_ROOT] = {.name = "root",
                        .help = "which EROFS image holds the packages: auto, off or a device"},
};

static unsigned tunable_count(void)
{
	unsigned count = 0;

	while (ebb_tunable_at(count))
		count++;
	return count;
}

bool setting_is_fixed(unsigned number)
{
	return number >= tunable_count();
}

const struct ebb_tunable *setting_at(unsigned number)
{
	if (!setting_is_fixed(number))
		return ebb_tunable_at(number);

	number -= tunable_count();
	return number < FIXED_COUNT ? &fixed_settings[number] : NULL;
}

int setting_find(const char *name)
{
	for (unsigned number = 0; setting_at(number); number++) {
		if (strcasecmp(setting_at(number)->name, name) == 0)
			return (int)number;
	}
	return -ENOENT;
}

void setting_suggest(struct suggestion *suggestion)
{
	for (unsigned number = 0; setting_at(number); number++)
		suggestion_offer(suggestion, setting_at(number)->name);
}

static struct short_text fixed_value(unsigned which)
{
	struct short_text value;
	struct sample sample;

	sample_take(&sample);
	if (which == FIXED_PAGES)
		snprintf(value.text, sizeof(value.text), "%lu", sample.mm.pages_total);
	else if (which == FIXED_AF)
		text_copy(value.text, sample.af_mode, sizeof(value.text));
	else
		text_copy(value.text, bootarg(fixed_settings[which].name) ?: "auto",
		          sizeof(value.text));
	return value;
}

struct short_text setting_value(unsigned number)
{
	if (setting_is_fixed(number))
		return fixed_value(number - tunable_count());

	const char *const *choices = ebb_tunable_at(number)->choices;
	uint32_t current = ebb_tunable_get(memory_manager, number);
	struct short_text value;

	if (choices)
		text_copy(value.text, choices[current], sizeof(value.text));
	else
		snprintf(value.text, sizeof(value.text), "%u", current);
	return value;
}

void setting_print_range(const struct ebb_tunable *tunable)
{
	if (!tunable->choices) {
		console_printf("%u to %u%s%s", tunable->min, tunable->max,
		               tunable->unit[0] ? " " : "", tunable->unit);
		return;
	}
	for (uint32_t value = 0; value <= tunable->max; value++)
		console_printf("%s%s", value > 0 ? " or " : "", tunable->choices[value]);
}

void setting_complete_name(struct completion *completion)
{
	for (unsigned number = 0; setting_at(number); number++)
		completion_offer(completion, setting_at(number)->name, '\0');
}
