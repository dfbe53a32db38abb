/* What Tab offers: commands and programs first, then what the command takes, or else paths. */
#pragma once

#include "shell/line/editor.h"

void complete_at_cursor(struct editor *editor);
