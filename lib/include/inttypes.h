/* liblzma's headers include this, but need only the integer types from it. */
#pragma once

#include <stdint.h>
