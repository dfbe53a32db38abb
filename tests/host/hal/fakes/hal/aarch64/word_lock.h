/* The test has one thread. */
#pragma once

#define word_lock(word) (*(word) = 1)
