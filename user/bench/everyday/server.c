/*
 * A server answers from a mapped file, some of whose pages are far more popular than others. It
 * keeps a page for each session, and never frees one, though old sessions seldom come back.
 */
#include <sys/mman.h>
#include <sys/param.h>

#include "user/bench/everyday/file.h"
#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/support/focus.h"

#define REQUESTS_PER_SESSION 4
#define LOOKUPS_PER_REQUEST  3
#define OLD_SESSION_ONE_IN   50
#define RECENT_ONE_IN        12

/* Half of the look-ups go to a quarter of the pages, which lie all over the file. */
static size_t popular_page(size_t pages)
{
	size_t draw = random_below(pages);

	return scramble(draw * draw / pages) % pages;
}

static size_t returning_session(const struct heap *sessions, size_t count)
{
	if (random_below(OLD_SESSION_ONE_IN) == 0)
		return random_below(count);
	return count - 1 - random_below(MIN(count, sessions->pages / RECENT_ONE_IN));
}

/* The waits are those for a new session, with the requests that come in before the next. */
void load_server(void)
{
	struct heap sessions = heap_reserve(next_argument());
	struct file data = file_open(INPUT_FILE);
	const uint64_t *mapping = file_map(&data, PROT_READ);
	int log = log_create();

	file_read(&data, 0, data.pages);
	focus_begin();
	for (size_t count = 1; count <= sessions.pages; count++) {
		uint64_t start_ns = now_ns();

		heap_fill(&sessions, count - 1);
		for (size_t request = 0; request < REQUESTS_PER_SESSION; request++) {
			heap_change(&sessions, returning_session(&sessions, count));
			for (size_t i = 0; i < LOOKUPS_PER_REQUEST; i++)
				file_read_mapped(&data, mapping, popular_page(data.pages));
		}
		log_append(log);
		note_wait(start_ns);
	}
	focus_end();
	log_close(log, sessions.pages);
}
