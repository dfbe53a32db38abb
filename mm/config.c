/* A host's arguments to ebb_create(). Each complaint names the member or limit to look at. */
#include "support/base.h"

#include <ebb/ebb.h>

static const char *operations_problem(const struct ebb_config *config)
{
	const struct ebb_os_ops *os = config->os;
	const struct ebb_pmap_ops *pmap = config->pmap;

	if (!os || !os->wait || !os->wake || !os->now_ns || !os->kill || !os->log || !os->panic)
		return "os needs wait, wake, now_ns, kill, log and panic";
	if (!os->interrupts_off != !os->interrupts_restore)
		return "os needs both interrupts_off and interrupts_restore, or neither";
	if (!pmap || !pmap->enter || !pmap->remove || !pmap->clear || !pmap->flush)
		return "pmap needs enter, remove, clear and flush";
	if (!pmap->clear_range != !pmap->grant_range || !pmap->clear_range != !pmap->move_range)
		return "pmap needs all of clear_range, grant_range and move_range, or none";
	return NULL;
}

static uint64_t frames_of_domain(const struct ebb_config *config, unsigned domain)
{
	uint64_t frames = 0;

	for (unsigned i = 0; i < config->range_count; i++)
		if (config->ranges[i].domain == domain)
			frames += config->ranges[i].frames;
	return frames;
}

/* Stays inside the array even if the count has not been checked yet. */
static unsigned range_count(const struct ebb_config *config)
{
	return min32(config->range_count, EBB_MAX_RANGES);
}

static uint64_t frames_in_all(const struct ebb_config *config)
{
	uint64_t frames = 0;

	for (unsigned i = 0; i < range_count(config); i++)
		frames += config->ranges[i].frames;
	return frames;
}

static const char *limits_problem(const struct ebb_config *config)
{
	unsigned domains = max32(config->domains, 1);

	if (!config->range_count || config->range_count > EBB_MAX_RANGES)
		return "range_count is 0 or above EBB_MAX_RANGES";
	if (domains > EBB_MAX_DOMAINS)
		return "domains is above EBB_MAX_DOMAINS";
	if (config->cpus > EBB_MAX_CPUS)
		return "cpus is above EBB_MAX_CPUS";
	if (frames_in_all(config) > EBB_MAX_FRAMES)
		return "the ranges have more than EBB_MAX_FRAMES frames";
	for (unsigned i = 0; i < config->range_count; i++)
		if (config->ranges[i].domain >= domains)
			return "a range names a domain that does not exist";
	for (unsigned cpu = 0; cpu < config->cpus; cpu++)
		if (config->cpu_domain[cpu] >= domains)
			return "cpu_domain names a domain that does not exist";
	for (unsigned domain = 0; domain < domains; domain++)
		if (frames_of_domain(config, domain) < EBB_MIN_FRAMES)
			return "a domain has fewer than EBB_MIN_FRAMES frames";
	return NULL;
}

static uint64_t bytes_of(const struct ebb_range *range)
{
	return (uint64_t)range->frames * EBB_PAGE_SIZE;
}

static bool overlap(uint64_t a, uint64_t a_bytes, uint64_t b, uint64_t b_bytes)
{
	return a_bytes && b_bytes && (a - b < b_bytes || b - a < a_bytes);
}

static const char *addresses_problem(const struct ebb_config *config, uintptr_t memory)
{
	size_t instance_bytes = ebb_instance_bytes((uint32_t)frames_in_all(config));

	if (!memory || memory % 64)
		return "the memory for the instance is NULL or not 64-aligned";
	for (unsigned i = 0; i < config->range_count; i++) {
		const struct ebb_range *range = &config->ranges[i];

		if ((range->paddr | (uintptr_t)range->data) % EBB_PAGE_SIZE)
			return "a range's paddr or data is not page-aligned";
		if (overlap(memory, instance_bytes, (uintptr_t)range->data, bytes_of(range)))
			return "the memory for the instance overlaps a range";
		for (const struct ebb_range *other = config->ranges; other < range; other++)
			if (overlap(range->paddr, bytes_of(range), other->paddr, bytes_of(other)))
				return "two ranges overlap";
	}
	return NULL;
}

const char *ebb_create_problem(const struct ebb_config *config, const void *memory)
{
	const char *problem = limits_problem(config);

	if (!problem)
		problem = addresses_problem(config, (uintptr_t)memory);
	return problem ? problem : operations_problem(config);
}

void *ebb_carve_instance(struct ebb_config *config)
{
	size_t bytes = ebb_instance_bytes((uint32_t)min64(frames_in_all(config), EBB_MAX_FRAMES));
	uint32_t frames = (uint32_t)((bytes + EBB_PAGE_SIZE - 1) / EBB_PAGE_SIZE);
	struct ebb_range *largest = config->ranges;

	for (unsigned i = 1; i < range_count(config); i++)
		if (config->ranges[i].frames > largest->frames)
			largest = &config->ranges[i];
	if (largest->frames <= frames)
		return NULL;
	largest->frames -= frames;
	return (char *)largest->data + bytes_of(largest);
}
