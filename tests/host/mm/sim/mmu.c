/* An entry, in a table or a TLB, is a frame's address with the mapping's state in its low bits. */
#include "tests/host/mm/sim/mmu.h"

#include <stdlib.h>
#include <string.h>

#define TABLE_ENTRIES (EBB_PAGE_SIZE / sizeof(uint64_t))
#define STATE_MASK    ((uint64_t)EBB_PAGE_SIZE - 1)

void sim_mmu_init(struct sim_mmu *mmu, struct sim *sim)
{
	*mmu = (struct sim_mmu){.sim = sim};
	pthread_mutex_init(&mmu->flush_lock, NULL);
	pthread_mutex_init(&mmu->table_lock, NULL);
	for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++)
		pthread_mutex_init(&mmu->tlbs[cpu].lock, NULL);
}

void sim_mmu_destroy(struct sim_mmu *mmu)
{
	sim_require(!mmu->mappings, "%zu mappings outlive their space", mmu->mappings);
	sim_require(!mmu->needs_flush || mmu->sim->drops_reclaim_flushes,
	            "a space is let go without a flush");
	free(mmu->tables);
}

static size_t table_slot(ebb_vaddr_t vaddr)
{
	return vaddr / EBB_PAGE_SIZE / TABLE_ENTRIES;
}

/* The entry for an address, or NULL if it has no table. The caller holds table_lock. */
static uint64_t *find_entry(struct sim_mmu *mmu, ebb_vaddr_t vaddr)
{
	size_t slot = table_slot(vaddr);

	if (slot >= mmu->table_slots || !mmu->tables[slot].data)
		return NULL;
	return (uint64_t *)mmu->tables[slot].data + vaddr / EBB_PAGE_SIZE % TABLE_ENTRIES;
}

/* As find_entry(), but makes the table, if mm/ has a frame for it. */
static uint64_t *make_entry(struct sim_mmu *mmu, ebb_vaddr_t vaddr)
{
	size_t slot = table_slot(vaddr);
	struct ebb_frame frame;

	if (slot >= mmu->table_slots) {
		size_t slots = 2 * slot + 1;
		struct ebb_frame *tables = sim_allocate(slots * sizeof(*tables));

		if (mmu->tables)
			memcpy(tables, mmu->tables, mmu->table_slots * sizeof(*tables));
		free(mmu->tables);
		mmu->tables = tables;
		mmu->table_slots = slots;
	}
	if (!mmu->tables[slot].data && !ebb_frame_alloc(mmu->sim->mm, EBB_ZERO, &frame)) {
		mmu->tables[slot] = frame;
		mmu->table_frames++;
	}
	return find_entry(mmu, vaddr);
}

/* Count an entry into or out of its table, and free the table if that leaves it empty. */
static void count_entry(struct sim_mmu *mmu, ebb_vaddr_t vaddr, int change)
{
	struct ebb_frame *table = &mmu->tables[table_slot(vaddr)];
	uint32_t *entries = ebb_frame_word(mmu->sim->mm, table->paddr);

	mmu->mappings += change;
	*entries += change;
	if (!*entries) {
		ebb_frame_free(mmu->sim->mm, table->paddr);
		table->data = NULL;
		mmu->table_frames--;
	}
}

static void interleave(struct sim *sim)
{
	if (sim->interleave)
		sim->interleave(sim->interleave_context);
}

static int enter(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state)
{
	struct sim_mmu *mmu = pmap;

	sim_require(vaddr % EBB_PAGE_SIZE == 0, "enter() is given an unaligned address");
	pthread_mutex_lock(&mmu->table_lock);

	uint64_t *entry = make_entry(mmu, vaddr);

	mmu->code_syncs += (state & EBB_EXEC) && ebb_frame_is_new_code(mmu->sim->mm, paddr);
	if (entry) {
		sim_require(!*entry || (*entry & ~STATE_MASK) == paddr,
		            "enter() would replace the frame at %#zx", (size_t)vaddr);
		if (!*entry)
			count_entry(mmu, vaddr, 1);
		*entry |= paddr | state | EBB_MAPPED;
	}
	pthread_mutex_unlock(&mmu->table_lock);
	interleave(mmu->sim);
	return entry ? 0 : -EBB_ENOMEM;
}

static void clear_entry(struct sim_mmu *mmu, ebb_vaddr_t vaddr, uint64_t *entry, uint64_t bits)
{
	mmu->needs_flush |= (*entry & bits) != 0;
	*entry &= ~bits;
	if (!*entry)
		count_entry(mmu, vaddr, -1);
}

/* Clear bits of an entry, if it maps `paddr`, and return the state that it had. */
static unsigned take_away(struct sim_mmu *mmu, ebb_vaddr_t vaddr, ebb_paddr_t paddr, uint64_t bits)
{
	unsigned state = 0;

	pthread_mutex_lock(&mmu->table_lock);

	uint64_t *entry = find_entry(mmu, vaddr);

	if (entry && *entry && (*entry & ~STATE_MASK) == paddr) {
		state = *entry & STATE_MASK;
		clear_entry(mmu, vaddr, entry, bits);
	}
	pthread_mutex_unlock(&mmu->table_lock);
	interleave(mmu->sim);
	return state;
}

static unsigned remove_mapping(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr)
{
	return take_away(pmap, vaddr, paddr, UINT64_MAX);
}

static unsigned clear(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits)
{
	sim_require(!(bits & ~(EBB_ACCESSED | EBB_DIRTY | EBB_WRITE)) &&
	                    (!(bits & EBB_WRITE) || bits & EBB_DIRTY),
	            "clear() is given the bits %#x", bits);
	return take_away(pmap, vaddr, paddr, bits);
}

static void flush(void *pmap)
{
	struct sim_mmu *mmu = pmap;

	interleave(mmu->sim);
	if (mmu->sim->drops_reclaim_flushes && mmu->sim->is_in_background)
		return;

	pthread_mutex_lock(&mmu->flush_lock);
	pthread_mutex_lock(&mmu->table_lock);
	bool is_needed = mmu->needs_flush;
	mmu->needs_flush = false;
	mmu->flushes++;
	pthread_mutex_unlock(&mmu->table_lock);

	for (unsigned cpu = 0; is_needed && cpu < mmu->sim->options.cpus; cpu++) {
		struct sim_tlb *tlb = &mmu->tlbs[cpu];

		pthread_mutex_lock(&tlb->lock);
		memset(tlb->entries, 0, sizeof(tlb->entries));
		pthread_mutex_unlock(&tlb->lock);
	}
	pthread_mutex_unlock(&mmu->flush_lock);
}

const struct ebb_pmap_ops sim_minimal_pmap_ops = {
	.enter = enter, .remove = remove_mapping, .clear = clear, .flush = flush};

/* Move `*vaddr` to the next mapping before `end` and return its entry; or to `end`. */
static uint64_t *next_entry(struct sim_mmu *mmu, ebb_vaddr_t *vaddr, ebb_vaddr_t end)
{
	while (*vaddr < end && table_slot(*vaddr) < mmu->table_slots) {
		uint64_t *entry = find_entry(mmu, *vaddr);

		if (entry && *entry)
			return entry;
		*vaddr = entry ? *vaddr + EBB_PAGE_SIZE
		               : (table_slot(*vaddr) + 1) * TABLE_ENTRIES * EBB_PAGE_SIZE;
	}
	*vaddr = end;
	return NULL;
}

static unsigned clear_range(void *pmap, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
                            struct ebb_translation *found, unsigned capacity)
{
	struct sim_mmu *mmu = pmap;
	unsigned count = 0;
	uint64_t *entry;

	sim_require(bits == EBB_MAPPED || (!(bits & (EBB_MAPPED | EBB_ACCESSED)) &&
	                                   !(bits & EBB_WRITE) == !(bits & EBB_DIRTY)),
	            "clear() is given the bits %#x for a range", bits);
	pthread_mutex_lock(&mmu->table_lock);
	for (; count < capacity && (entry = next_entry(mmu, start, end)); *start += EBB_PAGE_SIZE) {
		if (!(*entry & bits))
			continue;
		found[count++] =
			(struct ebb_translation){*start, *entry & ~STATE_MASK, *entry & STATE_MASK};
		clear_entry(mmu, *start, entry, bits == EBB_MAPPED ? UINT64_MAX : bits);
	}
	pthread_mutex_unlock(&mmu->table_lock);
	interleave(mmu->sim);
	return count;
}

static void grant_range(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits)
{
	struct sim_mmu *mmu = pmap;

	pthread_mutex_lock(&mmu->table_lock);
	for (uint64_t *entry; (entry = next_entry(mmu, &start, end)); start += EBB_PAGE_SIZE)
		*entry |= bits;
	pthread_mutex_unlock(&mmu->table_lock);
	interleave(mmu->sim);
}

static bool move_range(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to)
{
	struct sim_mmu *mmu = pmap;
	ebb_vaddr_t distance = to - start;
	uint64_t *entry, *target;

	pthread_mutex_lock(&mmu->table_lock);
	while ((entry = next_entry(mmu, &start, end)) &&
	       (target = make_entry(mmu, start + distance))) {
		sim_require(!*target, "move() would replace a frame");
		*target = *entry;
		count_entry(mmu, start + distance, 1);
		clear_entry(mmu, start, entry, UINT64_MAX);
	}
	pthread_mutex_unlock(&mmu->table_lock);
	return !entry;
}

static size_t table_frames(void *pmap)
{
	const struct sim_mmu *mmu = pmap;

	return mmu->table_frames;
}

const struct ebb_pmap_ops sim_pmap_ops = {enter,       remove_mapping, clear,      flush,
                                          clear_range, grant_range,    move_range, table_frames};

/* If the entry has all of the permissions, set the flags in it. Returns the entry, or else 0. */
static uint64_t walk(struct sim_mmu *mmu, ebb_vaddr_t vaddr, unsigned permissions, unsigned flags)
{
	uint64_t found = 0;

	pthread_mutex_lock(&mmu->table_lock);

	uint64_t *entry = find_entry(mmu, vaddr);

	if (entry && *entry && (*entry & permissions) == permissions)
		found = *entry |= flags;
	pthread_mutex_unlock(&mmu->table_lock);
	return found;
}

bool sim_mmu_access(struct sim_mmu *mmu, ebb_vaddr_t vaddr, void *buffer, size_t bytes,
                    unsigned access)
{
	struct sim_tlb *tlb = &mmu->tlbs[sim_cpu];
	struct sim_tlb_entry *cached = &tlb->entries[vaddr / EBB_PAGE_SIZE % SIM_TLB_ENTRIES];
	size_t offset = vaddr % EBB_PAGE_SIZE;
	unsigned flags = access == EBB_WRITE ? EBB_ACCESSED | EBB_DIRTY : EBB_ACCESSED;

	pthread_mutex_lock(&tlb->lock);
	if (cached->vaddr != vaddr - offset || (access | flags) & ~cached->entry)
		*cached = (struct sim_tlb_entry){vaddr - offset, walk(mmu, vaddr, access, flags)};

	bool is_allowed = cached->entry != 0;

	if (is_allowed) {
		uint8_t *data = sim_frame_data(mmu->sim, cached->entry & ~STATE_MASK) + offset;

		if (access == EBB_WRITE)
			memcpy(data, buffer, bytes);
		else
			memcpy(buffer, data, bytes);
	}
	pthread_mutex_unlock(&tlb->lock);
	return is_allowed;
}

unsigned sim_mmu_state(struct sim_mmu *mmu, ebb_vaddr_t vaddr)
{
	return walk(mmu, vaddr, 0, 0) & STATE_MASK;
}

static bool is_stale(struct sim_mmu *mmu, const struct sim_tlb_entry *cached)
{
	if (!cached->entry)
		return false;

	uint64_t entry = walk(mmu, cached->vaddr, 0, 0);

	return (entry ^ cached->entry) & ~STATE_MASK || cached->entry & ~entry & ~EBB_ACCESSED;
}

bool sim_mmu_has_stale_rights(struct sim_mmu *mmu)
{
	for (unsigned cpu = 0; mmu->needs_flush && cpu < SIM_CPUS; cpu++)
		for (unsigned i = 0; i < SIM_TLB_ENTRIES; i++)
			if (is_stale(mmu, &mmu->tlbs[cpu].entries[i]))
				return true;
	return false;
}
