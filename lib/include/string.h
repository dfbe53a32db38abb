/* Lets libfdt's headers find the kernel's string functions under their usual name. */
#pragma once

#include "lib/string.h"
