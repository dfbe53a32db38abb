/* The pmap against a model of the hazards that QEMU lacks: cached walks, and a core's late store.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>
#include <ebb/memory.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/pmap_private.h"
#include "hal/aarch64/spinlock.h"
#include "lib/panic.h"

#define FRAMES    32
#define SOME_PAGE 0x5000
#define USED      (EBB_READ | EBB_WRITE | EBB_ACCESSED)

struct cpu_features cpu_features;

static struct {
	pte_t frames[FRAMES][TABLE_ENTRIES] ALIGNED(PAGE_SIZE);
	uint32_t words[FRAMES];
	unsigned frames_taken, cpu;
	struct pmap *pmap;
	uaddr_t watched;
	pte_t cached[LEAF_LEVEL]; /* the table entries on the way to it, by level */
	bool has_broadcast;
	unsigned broadcasts_completed;
} model;

/* A walk may come at any time, and so it does at every barrier. */
void model_barrier(const char *name)
{
	const pte_t *table = model.pmap ? model.pmap->root : NULL;

	for (unsigned level = ROOT_LEVEL; table && level < LEAF_LEVEL; level++) {
		pte_t entry = table[level_index(model.watched, level)];

		table = entry ? table_at(entry) : NULL;
		if (entry && model.cached[level])
			assert_int_equal(entry, model.cached[level]);
		model.cached[level] = entry ?: model.cached[level];
	}
	if (strcmp(name, "dsb ish") == 0) {
		model.broadcasts_completed += model.has_broadcast;
		model.has_broadcast = false;
	}
}

void model_tlbi(const char *operation)
{
	model.has_broadcast |= strstr(operation, "1is") != NULL;
	if (strncmp(operation, "vale", 4) != 0)
		memset(model.cached, 0, sizeof(model.cached));
}

int ebb_frame_alloc(struct ebb *mm, unsigned flags, struct ebb_frame *frame)
{
	assert_true(model.frames_taken < FRAMES);
	frame->data = model.frames[model.frames_taken++];
	frame->paddr = (uintptr_t)frame->data;
	return 0;
}

uint32_t *ebb_frame_word(struct ebb *mm, ebb_paddr_t paddr)
{
	return &model.words[(paddr - (uintptr_t)model.frames) / PAGE_SIZE];
}

void *ebb_alloc(struct ebb *mm, size_t bytes, unsigned flags)
{
	static struct pmap pmap;

	return memset(&pmap, 0, sizeof(pmap));
}

/* clang-format off */
void ebb_frame_free(struct ebb *mm, ebb_paddr_t paddr) {}
void ebb_free(struct ebb *mm, void *block) {}
bool ebb_frame_is_new_code(struct ebb *mm, ebb_paddr_t paddr) { return false; }
void cache_sync_instructions(const void *start, size_t size) {}
void cache_publish_instructions(const void *start, size_t size) {}
void cache_drop_instructions(void) {}
void spin_lock(struct spinlock *lock) {}
void spin_unlock(struct spinlock *lock) {}
void *phys_to_virt(paddr_t address) { return (void *)address; }
paddr_t virt_to_phys(const void *address) { return (uintptr_t)address; }
unsigned cpu_id(void) { return model.cpu; }
unsigned cpu_count(void) { return 2; }
void panic(const char *format, ...) { abort(); }
/* clang-format on */

/* Makes a pmap that two cores run. */
static void start(bool has_erratum, uaddr_t watched)
{
	memset(&model, 0, sizeof(model));
	cpu_features.repeat_tlbi = has_erratum;
	model.watched = watched;
	model.pmap = pmap_create();
	for (model.cpu = 0; model.cpu < 2; model.cpu++) {
		pmap_activate(NULL);
		pmap_activate(model.pmap);
	}
	model.cpu = 0;
}

static void map(uaddr_t address)
{
	assert_int_equal(pmap_operations.enter(model.pmap, address, SOME_PAGE, USED), 0);
}

static unsigned broadcasts_to_evict(bool has_erratum, unsigned pages)
{
	start(has_erratum, 0);
	for (unsigned page = 0; page < pages; page++)
		map(page * PAGE_SIZE);
	for (unsigned page = 0; page < pages; page++)
		pmap_operations.remove(model.pmap, page * PAGE_SIZE, SOME_PAGE);
	pmap_operations.flush(model.pmap);
	return model.broadcasts_completed;
}

static void a_core_with_the_erratum_gets_a_second_broadcast_for_each_batch(void **state)
{
	for (unsigned pages = 1; pages < 1000; pages *= 4) {
		assert_int_equal(broadcasts_to_evict(false, pages), 1);
		assert_int_equal(broadcasts_to_evict(true, pages), 2);
	}
}

/* The source begins in the middle of a table's span, where the destination ends. */
static void a_move_invalidates_a_tables_slot_before_it_reuses_it(void **state)
{
	for (unsigned level = ROOT_LEVEL; level < LEAF_LEVEL; level++) {
		uint64_t span = level_span(level);
		uaddr_t source = 4 * span + span / 2, last = source + span - PAGE_SIZE;

		start(false, source);
		map(source);
		map(last);
		assert_true(pmap_operations.move_range(model.pmap, source, source + span,
		                                       source - span));
		assert_int_equal(*page_table_find(model.pmap, last - span) & PTE_ADDRESS,
		                 SOME_PAGE);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_core_with_the_erratum_gets_a_second_broadcast_for_each_batch),
		cmocka_unit_test(a_move_invalidates_a_tables_slot_before_it_reuses_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
