/* How much one line of input may hold. Longer input is refused, never cut short and run. */
#pragma once

#define LINE_MAX_BYTES 8000
#define LINE_MAX_WORDS 1024
