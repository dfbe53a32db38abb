#include "tests/host/fs/fat/recording.h"

#include <stdlib.h>

static struct recording *current;

size_t used_bytes(void)
{
	return MIN(ram_disk.device.sectors * BLOCK_SECTOR_SIZE, USED_BYTES);
}

static void record_sector(size_t at, const uint8_t *bytes, bool is_first)
{
	assert_true(at < USED_BYTES && current->count < MOST_WRITES);
	if (is_first || at <= current->torn_end)
		current->writes[current->count++] = (struct write){at, 0, NULL, current->flushed};

	struct write *write = &current->writes[current->count - 1];

	write->bytes = realloc(write->bytes, write->size + BLOCK_SECTOR_SIZE);
	memcpy(write->bytes + write->size, bytes, BLOCK_SECTOR_SIZE);
	write->size += BLOCK_SECTOR_SIZE;
}

static void record(const struct block_request *request)
{
	size_t start = request->sector * BLOCK_SECTOR_SIZE, at = start;

	if (request->operation == BLOCK_FLUSH)
		current->flushed = current->count;
	if (request->operation != BLOCK_WRITE)
		return;
	for (unsigned i = 0; i < request->segment_count; i++)
		for (size_t done = 0; done < request->segments[i].bytes;
		     done += BLOCK_SECTOR_SIZE, at += BLOCK_SECTOR_SIZE)
			record_sector(at, (uint8_t *)request->segments[i].physical + done,
			              at == start);
}

void start_recording(struct recording *recording, size_t torn_end)
{
	while (recording->count)
		free(recording->writes[--recording->count].bytes);
	recording->flushed = 0;
	recording->torn_end = torn_end;
	memcpy(recording->original, ram_disk.bytes, used_bytes());
	current = recording;
	ram_disk.before_request = record;
}

void stop_recording(void)
{
	ram_disk.before_request = NULL;
}

static void apply(const struct write *write)
{
	memcpy(ram_disk.bytes + write->at, write->bytes, write->size);
}

/* What has reached the medium is the writes before `end`, and `last`. */
static void cut(const struct recording *recording, unsigned end, unsigned last)
{
	memcpy(ram_disk.bytes, recording->original, used_bytes());
	for (unsigned i = 0; i < end; i++)
		apply(&recording->writes[i]);
	apply(&recording->writes[last]);
}

void play_cuts(const struct recording *recording, void (*check)(unsigned last))
{
	stop_recording();
	for (unsigned last = 0; last < recording->count; last++) {
		cut(recording, last, last);
		check(last);
		if (last > recording->writes[last].flushed) {
			cut(recording, recording->writes[last].flushed, last);
			check(last);
		}
	}
}
