#include "drivers/block/disk.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"

#define SECTORS(bytes) ((bytes) / BLOCK_SECTOR_SIZE)

/* A mark is a sector filled with this. tools/mkimage.sh has the same text. */
#define MARK_TEXT  "Ebb's wrap mark\n"
#define MARK_BYTES (sizeof(MARK_TEXT) - 1)

/* One request writes so many marks. Using them adds a read to each full write, on the first lap. */
#define LENT_SECTORS SECTORS(BLOCK_MAX_SEGMENTS *PAGE_SIZE)

/*
 * When an image is flashed, its swap header may wrap and land among its marks. So a look for those
 * takes in this many sectors more.
 */
#define HOLE_SECTORS SECTORS(PAGE_SIZE)

/* No card is smaller. */
#define LEAST_SIZE SECTORS(4 * MIB)

/* How far the frontier is kept ahead of the writes. */
#define LEAD SECTORS(2 * MIB)

/* What a card reads in about three seconds. */
#define MOST_TO_SCAN SECTORS(64 * MIB)

/* A round size is a whole number of MiB, with at most so many significant bits. */
#define ROUND_BITS 7

/* For block_real_sectors(), which boot waits for. A card takes about 0.7 ms over each. */
#define MOST_STEPS 512

#define READ_ATTEMPTS 3

void wrap_init(struct wrap_check *check, const struct block_device *whole)
{
	check->disk = *whole;
	check->frontier = LEAST_SIZE;
	check->end = whole->sectors;
	list_init(&check->held);
}

/*
 * Probing, under the mutex. A step fails only if the disk does not answer or its landmark cannot be
 * read, for then nothing has been proved.
 */

/* The sectors that come before this one in its logical block. */
static unsigned skew_of(const struct wrap_check *check, uint64_t sector)
{
	return sector % block_logical_sectors(&check->disk);
}

/* The buffer must have room for the skew too. */
static int read_sectors(struct wrap_check *check, uint64_t first, uint64_t count)
{
	unsigned skew = skew_of(check, first);
	uint64_t whole = ALIGN_UP(skew + count, block_logical_sectors(&check->disk));
	int error = -EIO;

	for (unsigned attempt = 0; error == -EIO && attempt < READ_ATTEMPTS; attempt++)
		error = block_read(&check->disk, first - skew, check->buffer, whole);
	if (skew)
		memmove(check->buffer, check->buffer[skew], count * BLOCK_SECTOR_SIZE);
	return error;
}

/* Whether a sector consists of its first `period` bytes, over and over. */
static bool repeats(const uint8_t *sector, size_t period)
{
	return !memcmp(sector, sector + period, BLOCK_SECTOR_SIZE - period);
}

/* Returns 1 if one of these sectors is a mark, 0 if none is, or the error of the read. */
static int look_for_mark(struct wrap_check *check, uint64_t first, unsigned count)
{
	int error = read_sectors(check, first, count);

	for (unsigned i = 0; !error && i < count; i++)
		if (!memcmp(check->buffer[i], MARK_TEXT, MARK_BYTES) &&
		    repeats(check->buffer[i], MARK_BYTES))
			return 1;
	return error;
}

/* The first sector that is not blank: a table, a boot sector, or the fields of a swap header. */
static int find_landmark(struct wrap_check *check)
{
	if (check->has_landmark)
		return 0;

	int error = read_sectors(check, 0, SECTORS(PAGE_SIZE));

	for (unsigned i = 0; !error && !check->has_landmark && i < SECTORS(PAGE_SIZE); i++) {
		check->has_landmark = !repeats(check->buffer[i], 1);
		check->landmark_sector = i;
		memcpy(check->landmark, check->buffer[i], BLOCK_SECTOR_SIZE);
	}
	return error;
}

/* Finds the end of any marks between the table and the first partition, by halving. */
static void find_marks(struct wrap_check *check)
{
	const struct block_device *device;
	uint64_t last = 0, beyond = 0;

	for (unsigned i = 0; (device = block_device_at(i)); i++)
		if (device->disk == check->disk.disk && device->partition)
			beyond = beyond ? MIN(beyond, device->first_sector) : device->first_sector;
	for (uint64_t sector = 1; last + 1 < beyond; sector = (last + beyond) / 2) {
		if (look_for_mark(check, sector, 1 + HOLE_SECTORS) > 0)
			last = sector;
		else
			beyond = sector;
	}
	check->marks.have_been_sought = true;
	if (last >= LENT_SECTORS) {
		check->marks.first = 1;
		check->marks.count = last;
		check->marks.are_written = true;
	}
}

/* A file may hold a copy of the landmark. But after a true wrap comes a second, if there's room. */
static bool is_confirmed(struct wrap_check *check, uint64_t size)
{
	uint64_t second = check->landmark_sector + 2 * size;

	return second >= check->disk.sectors || read_sectors(check, second, 1) ||
	       !memcmp(check->buffer[0], check->landmark, BLOCK_SECTOR_SIZE);
}

static void report_wrap(struct wrap_check *check, uint64_t size)
{
	spin_lock(&check->lock);
	__atomic_store_n(&check->end, size, __ATOMIC_RELAXED);
	spin_unlock(&check->lock);
	log_message(
		"%s: counterfeit: it claims %lu MiB, but its addresses wrap at %lu MiB; only the "
		"real part will be used",
		check->disk.name, check->disk.sectors / SECTORS(MIB), size / SECTORS(MIB));
}

/*
 * Tries each size from `size` to below `limit`, by looking for the landmark. What cannot be read is
 * no copy of that, which can.
 */
static int scan(struct wrap_check *check, uint64_t size, uint64_t limit)
{
	int error = find_landmark(check);

	limit = MIN(limit, check->disk.sectors - check->landmark_sector);
	while (check->has_landmark && size < MIN(limit, check->end)) {
		uint64_t first = check->landmark_sector + size, unlike = 0;
		uint64_t count = MIN(limit - size, WRAP_SCAN_SECTORS - skew_of(check, first));
		int status = read_sectors(check, first, count);

		if (status == -ETIMEDOUT)
			return status;
		while (unlike < count && (status || memcmp(check->buffer[unlike], check->landmark,
		                                           BLOCK_SECTOR_SIZE) != 0))
			unlike++;
		size += unlike;
		if (unlike == count)
			continue;
		if (size < check->end && is_confirmed(check, size))
			report_wrap(check, size);
		size++;
	}
	return error;
}

/* The flush keeps them from hiding in a cache. If the disk refuses them, we do without. */
static int write_marks(struct wrap_check *check)
{
	struct block_segment pages[BLOCK_MAX_SEGMENTS];
	struct block_request request = {.operation = BLOCK_WRITE,
	                                .sector = check->marks.first,
	                                .segments = pages,
	                                .segment_count = ARRAY_SIZE(pages)};

	for (size_t at = 0; at < PAGE_SIZE; at += MARK_BYTES)
		memcpy((char *)check->buffer + at, MARK_TEXT, MARK_BYTES);
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
		pages[i] = (struct block_segment){virt_to_phys(check->buffer), PAGE_SIZE};

	int error = block_transfer(&check->disk, &request) ?: block_flush(&check->disk);

	if (error == -ETIMEDOUT)
		return error;
	check->marks.are_written = !error;
	if (error)
		check->marks.count = 0;
	return 0;
}

/*
 * Tries the sizes from the frontier to below `*limit`, which it chooses. Marks are no help until
 * the frontier has passed them, nor near the end of the disk, where their copy would lie beyond it.
 * Both stretches are as long as what precedes the marks, and are scanned if that is short.
 */
static int try_next_sizes(struct wrap_check *check, uint64_t *limit)
{
	uint64_t size = *limit = check->frontier;
	uint64_t first = check->marks.first, count = check->marks.count;
	unsigned hole = check->marks.lender ? 0 : HOLE_SECTORS;
	bool has_passed = size >= first + count;

	if (count && !check->marks.are_written && has_passed)
		return write_marks(check);
	if (check->marks.are_written && first + size + hole < check->disk.sectors) {
		/* At any of these sizes, the sectors that we look at would be marks. */
		*limit = MIN(size + count, check->disk.sectors - first) - hole;

		int found = look_for_mark(check, first + *limit - 1, 1 + hole);

		return !found || found == -ETIMEDOUT ? found : scan(check, size, *limit);
	}
	if (count && (first <= MOST_TO_SCAN || (size >= first && !has_passed))) {
		*limit = size + WRAP_SCAN_SECTORS;
		return scan(check, size, *limit);
	}

	uint64_t spacing = MAX(SECTORS(MIB), BIT(64 - __builtin_clzl(size) - ROUND_BITS));

	*limit = ALIGN_DOWN(size, spacing) + spacing;
	if (count && size < first)
		*limit = MIN(*limit, first);
	return size % spacing ? 0 : scan(check, size, size + 1);
}

static void move_frontier(struct wrap_check *check, uint64_t size)
{
	spin_lock(&check->lock);
	check->frontier = size;
	spin_unlock(&check->lock);
}

static int step(struct wrap_check *check)
{
	uint64_t limit;

	if (!check->marks.have_been_sought)
		find_marks(check);

	int error = try_next_sizes(check, &limit);

	if (!error)
		move_frontier(check, limit);
	return error;
}

/* Holding writes. */

#define MUST_WAIT 1

static uint64_t end_of(const struct block_request *request)
{
	return request->disk_sector + (request->operation == BLOCK_DISCARD
	                                       ? request->discard_sectors
	                                       : SECTORS(request->bytes));
}

/* For a write or a discard: 0, -ENOSPC or MUST_WAIT. The caller holds the lock. */
static int verdict_on(const struct wrap_check *check, const struct block_request *request)
{
	if (end_of(request) > check->end)
		return -ENOSPC;
	return end_of(request) > check->frontier ? MUST_WAIT : 0;
}

/* The caller holds the lock. */
static bool is_behind(const struct wrap_check *check)
{
	return check->frontier < MIN(check->goal, check->end);
}

static int admit_write(struct wrap_check *check, const struct block_device *device,
                       struct block_request *request)
{
	uint64_t goal = MIN(end_of(request) + LEAD, device->first_sector + device->sectors);

	spin_lock(&check->lock);
	int verdict = verdict_on(check, request);

	if (verdict == MUST_WAIT)
		list_append(&check->held, &request->link);
	check->goal = MAX(check->goal, goal);
	bool wants_work = is_behind(check);
	spin_unlock(&check->lock);

	if (wants_work)
		condition_signal(&check->wanted);
	return verdict;
}

bool wrap_admit(struct block_device *device, struct block_request *request)
{
	struct wrap_check *check = &device->disk->wrap;
	int verdict = 0;

	if (device == &check->disk || request->operation == BLOCK_FLUSH)
		return true;
	if (request->operation != BLOCK_READ)
		verdict = admit_write(check, device, request);
	else if (end_of(request) > __atomic_load_n(&check->end, __ATOMIC_RELAXED))
		verdict = -EIO; /* it would deliver another sector's bytes */
	if (verdict < 0)
		request->done(request, verdict);
	return !verdict;
}

/* Such a write ends below the least size, so it never waits for the frontier. */
bool wrap_pause_for(const struct block_device *device, const struct block_request *request)
{
	if (request->operation != BLOCK_WRITE ||
	    device->first_sector + request->sector >= SECTORS(PAGE_SIZE))
		return false;
	mutex_lock(&device->disk->wrap.probing);
	return true;
}

void wrap_resume(const struct block_device *device)
{
	device->disk->wrap.has_landmark = false;
	mutex_unlock(&device->disk->wrap.probing);
}

/* Lets go of the writes whose fate is known. After an error that is all; the next tries again. */
static void release(struct wrap_check *check, int error)
{
	struct list released = LIST_INIT(released);

	spin_lock(&check->lock);
	if (error)
		check->goal = 0;
	list_for_each(request, &check->held, struct block_request, link) {
		int verdict = verdict_on(check, request);

		if (verdict != MUST_WAIT || error)
			queue_finish(request, verdict == MUST_WAIT ? error : verdict, &released);
	}
	spin_unlock(&check->lock);

	list_for_each(request, &released, struct block_request, link) {
		if (request->status)
			request->done(request, request->status);
		else
			queue_add(check->disk.disk, request);
	}
	block_kick(&check->disk);
}

bool wrap_work(struct block_disk *disk)
{
	struct wrap_check *check = &disk->wrap;

	mutex_lock(&check->probing);
	spin_lock(&check->lock);
	bool has_work = is_behind(check);
	spin_unlock(&check->lock);

	release(check, has_work ? step(check) : 0);
	mutex_unlock(&check->probing);
	return has_work;
}

/* What block.h offers. */

uint64_t block_real_sectors(const struct block_device *device)
{
	struct wrap_check *check = &device->disk->wrap;
	uint64_t first = device->first_sector, end = first + device->sectors;
	int error = 0;

	mutex_lock(&check->probing);
	for (unsigned i = 0;
	     !error && i < MOST_STEPS && check->frontier <= MIN(first, check->end - 1); i++)
		error = step(check);
	for (uint64_t size = LEAST_SIZE; !error && size < MIN(end, check->end); size *= 2)
		if (size >= check->frontier)
			error = scan(check, size, size + 1);
	mutex_unlock(&check->probing);
	return block_known_sectors(device);
}

uint64_t block_known_sectors(const struct block_device *device)
{
	uint64_t end = __atomic_load_n(&device->disk->wrap.end, __ATOMIC_RELAXED);

	return MIN(device->sectors, end - MIN(end, device->first_sector));
}

uint32_t block_lend(const struct block_device *device, uint64_t sectors, uint64_t *lent_first)
{
	struct wrap_check *check = &device->disk->wrap;
	uint64_t start = device->first_sector;
	/* Below the least size they need no check themselves. */
	uint64_t offset = MAX(start + SECTORS(PAGE_SIZE), LEAST_SIZE - LENT_SECTORS) - start;

	*lent_first = offset = ALIGN_DOWN(offset, SECTORS(PAGE_SIZE));
	mutex_lock(&check->probing);
	if (!check->marks.have_been_sought)
		find_marks(check);

	bool borrows = !check->marks.count && offset + 2 * LENT_SECTORS <= sectors;

	if (borrows) {
		check->marks.first = start + offset;
		check->marks.count = LENT_SECTORS;
		check->marks.lender = device;
		/* Where only round sizes have been tried, we can now do better. */
		move_frontier(check, start + offset <= MOST_TO_SCAN
		                             ? LEAST_SIZE
		                             : MIN(check->frontier, start + offset));
	}
	mutex_unlock(&check->probing);
	return borrows ? LENT_SECTORS : 0;
}

void block_end_loan(const struct block_device *device)
{
	struct wrap_check *check = &device->disk->wrap;

	mutex_lock(&check->probing);
	if (check->marks.lender == device)
		check->marks = (__typeof__(check->marks)){.have_been_sought = true};
	mutex_unlock(&check->probing);
}
