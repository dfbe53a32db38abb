#include "posix/vdso/vdso.h"

#include "kernel/wall_clock.h"
#include "lib/panic.h"
#include "lib/string.h"
#include "posix/proc/memory_file.h"

#define KUSER_BYTES 160

extern const char vdso_image[], vdso_image_end[], kuser_helpers[KUSER_BYTES];

static struct {
	union {
		struct vdso_page shared;
		char room[PAGE_SIZE - KUSER_BYTES];
	};
	char kuser_helpers[KUSER_BYTES];
} page;
static struct memory_file *file;

_Static_assert(sizeof(page) == PAGE_SIZE, "an address space has one page for it");

static int update_cached_page(void *boot_ns, size_t done, void *cached, size_t bytes)
{
	__atomic_store_n((uint64_t *)cached, *(uint64_t *)boot_ns, __ATOMIC_RELAXED);
	return 0;
}

/* Programs map the cache's copy. If the read fails there is none, and the next will be fresh. */
static void publish_wall_clock(void)
{
	uint64_t *boot_ns = &page.shared.wall_clock_at_boot_ns;

	__atomic_store_n(boot_ns, wall_clock_at_boot_ns(), __ATOMIC_RELAXED);
	(void)!ebb_file_read(NULL, file->object, offsetof(struct vdso_page, wall_clock_at_boot_ns),
	                     sizeof(*boot_ns), EBB_ADVISE_RANDOM, update_cached_page, boot_ns);
}

void vdso_init(const uint32_t signal_return_code[4])
{
	size_t size = (uintptr_t)vdso_image_end - (uintptr_t)vdso_image;

	ASSERT(size <= sizeof(page.shared.library));
	memcpy(page.shared.library, vdso_image, size);
	memcpy(page.shared.signal_return_code, signal_return_code,
	       sizeof(page.shared.signal_return_code));
	page.shared.scale = counter_scale;
	page.shared.wall_clock_at_boot_ns = wall_clock_at_boot_ns();
	memcpy(page.kuser_helpers, kuser_helpers, KUSER_BYTES);
	file = memory_file_create(&page, sizeof(page));
	ASSERT(file);
	wall_clock_watch(publish_wall_clock);
}

int vdso_map(struct ebb_space *space, uaddr_t address)
{
	const struct ebb_mapping mapping = {
		.length = PAGE_SIZE,
		.access = EBB_READ | EBB_EXEC,
		.flags = EBB_MAP_EXCLUSIVE | EBB_MAP_SHARED,
		.file = file->object,
	};

	return ebb_map(space, &address, &mapping);
}
