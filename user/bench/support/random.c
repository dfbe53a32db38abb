/* Repeatable random numbers: the SplitMix64 generator. */
#include <stdlib.h>

#include "user/bench/support/support.h"

uint64_t scramble(uint64_t number)
{
	number *= 0x9e3779b97f4a7c15;
	number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9;
	number = (number ^ number >> 27) * 0x94d049bb133111eb;
	return number ^ number >> 31;
}

size_t random_below(size_t limit)
{
	static uint64_t draws;

	CHECK(limit > 0);
	return scramble(++draws) % limit;
}

uint32_t *shuffled(size_t count)
{
	uint32_t *order = calloc(count, sizeof(*order));

	CHECK(order);
	for (size_t i = 0; i < count; i++) {
		size_t place = random_below(i + 1);

		order[i] = order[place];
		order[place] = i;
	}
	return order;
}
