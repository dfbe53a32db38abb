/* libfdt's headers include this, but need only size_t and NULL from it. */
#pragma once

#include <stddef.h>
