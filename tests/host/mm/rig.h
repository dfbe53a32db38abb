/* What the tests of mm/ share: a machine with a process and a swap disk, and memory to check. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/host/mm/sim/content.h"
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/file.h"
#include "tests/host/mm/sim/process.h"

#define FRAMES     ((size_t)512)
#define SLOTS      (8 * FRAMES)
#define READ_WRITE (EBB_READ | EBB_WRITE)

#define BYTES(pages)                  ((size_t)(pages)*EBB_PAGE_SIZE)
#define COUNT(array)                  (sizeof(array) / sizeof((array)[0]))
#define assert_ok(call)               assert_int_equal(call, 0)
#define assert_at_least(value, least) assert_in_range(value, least, INT64_MAX)
#define assert_at_most(value, most)   assert_in_range(value, 0, most)

struct rig {
	struct sim *sim;
	struct ebb *mm;
	struct sim_disk *disk;       /* NULL without swap */
	struct sim_process *process; /* a test that ends it sets this to NULL */
	uint64_t wired_at_start;
};

/* Some pages of a process. */
struct range {
	struct sim_process *process;
	ebb_vaddr_t start;
	size_t pages;
	size_t noise_bytes; /* of each page that fill() writes */
};

/* Run a file's tests once with each policy, or only with the default one. */
#define run_with_each_policy(tests)    run_tests_with(tests, COUNT(tests), true)
#define run_with_default_policy(tests) run_tests_with(tests, COUNT(tests), false)
int run_tests_with(const struct CMUnitTest *tests, size_t count, bool each_policy);

unsigned from_environment(const char *name, unsigned otherwise);

/* Of the two policies, only the adaptive one uses the compressed pool. */
bool policy_has_pool(void);

/* Unless the options say otherwise, it has FRAMES frames and the policy under test. */
struct rig rig_start(struct sim_options options, uint32_t slots);
struct rig rig_start_plain(void);
/* With vm.compress at `percent`. It expects kills if it has no swap. */
struct rig rig_start_with_pool(unsigned percent, uint32_t slots);

/* End the process, turn swap off, and assert that every frame and slot has come back. */
void rig_finish(struct rig *rig);

/* Assert that no page, slot or promise of memory is left. */
void assert_nothing_is_held(struct sim *sim);

#define stat_of(rig, name) (sim_stats((rig).sim).name)

struct range map_private(struct sim_process *process, size_t pages);
struct range map_shared(struct sim_process *process, size_t pages);
/* The whole of a file. */
struct range map_file(struct sim_process *process, struct sim_file *file, unsigned flags);

struct range part(struct range range, size_t first_page, size_t pages);
/* The same addresses in another process. */
struct range seen_by(struct sim_process *process, struct range range);

int advise(struct range range, enum ebb_advice advice);
int protect(struct range range, unsigned access);
int unmap(struct range range);
int lock(struct range range);
int unlock(struct range range);
struct ebb_space_info space_info(struct sim_process *process);
size_t resident_pages(struct range range);

/* Access a page, leaving its content as it was. Returns 0 or the fault's error. */
int touch(struct range range, size_t page, unsigned access);

/* Write content that depends on each page's address and on `version`; stop at an error. */
int try_fill(struct range range, unsigned version);
void fill(struct range range, unsigned version);

/* Assert that every byte is as fill() left it, or zero. */
int try_verify(struct range range, unsigned version);
void verify(struct range range, unsigned version);
void verify_zeros(struct range range);

/* Map, fill with version 1, and perhaps page out. */
struct range filled(struct sim_process *process, size_t pages);
struct range filled_with(struct sim_process *process, size_t pages, size_t noise_bytes);
struct range paged_out(struct sim_process *process, size_t pages);
