#include "fs/swap/adapter.h"

#include "hal/aarch64/cpu.h"
#include "kernel/bootargs.h"
#include "kernel/cipher.h"
#include "kernel/log.h"
#include "kernel/random.h"
#include "lib/string.h"
#include "lib/text.h"

/* Lives in the scratch space that comes with each ebb_io, so that paging out needs no memory. */
struct transfer {
	struct block_request request;
	struct block_segment segments[];
};

_Static_assert(EBB_MAX_CLUSTER <= BLOCK_MAX_SEGMENTS, "a cluster must fit in one request");
_Static_assert(sizeof(struct transfer) <= EBB_IO_SCRATCH_BYTES(0) &&
                       sizeof(struct block_segment) <=
                               EBB_IO_SCRATCH_BYTES(1) - EBB_IO_SCRATCH_BYTES(0),
               "a transfer must fit in the scratch space");

_Static_assert(EBB_NONCE_BYTES == CIPHER_NONCE_BYTES, "the nonces must suit the cipher");

/* Made once at each boot, and known to nothing else. */
static struct page_cipher page_cipher;
static bool has_key;

static void done(struct block_request *request, int status)
{
	ebb_io_done(request->context, status);
}

static void submit(void *device, struct ebb_io *io)
{
	struct transfer *transfer = io->scratch;

	for (unsigned i = 0; i < io->count; i++)
		transfer->segments[i] = (struct block_segment){io->frames[i].paddr, PAGE_SIZE};
	transfer->request = (struct block_request){
		.operation = io->write ? BLOCK_WRITE : BLOCK_READ,
		.urgent = io->urgent,
		.sector = io->first_page * SECTORS_PER_PAGE,
		.segments = transfer->segments,
		.segment_count = io->count,
		.done = done,
		.context = io,
	};
	block_submit(device, &transfer->request);
}

/* Leaves out what makes no whole unit. */
static void discard(void *context, struct ebb_io *io)
{
	struct block_device *device = context;
	struct block_request *request = io->scratch;
	uint64_t unit = MAX(device->traits.discard_unit_sectors, 1U);
	uint64_t first = device->first_sector + io->first_page * SECTORS_PER_PAGE;
	uint64_t end = first + io->count * SECTORS_PER_PAGE;

	first = DIV_ROUND_UP(first, unit) * unit;
	end -= end % unit;
	if (first >= end) {
		ebb_io_done(io, 0);
		return;
	}
	*request = (struct block_request){
		.operation = BLOCK_DISCARD,
		.sector = first - device->first_sector,
		.discard_sectors = end - first,
		.done = done,
		.context = io,
	};
	block_submit(device, request);
}

static void kick(void *device)
{
	block_kick(device);
}

static void cipher(void *device, const uint8_t nonce[EBB_NONCE_BYTES], void *page)
{
	page_cipher_xor(&page_cipher, nonce, page);
}

/* QEMU gives every CPU AES instructions, so a Pi 3's or 4's cipher has to be asked for there. */
static bool wants_aes(void)
{
	const char *choice = bootarg("vm.cipher") ?: "auto";

	if (strcasecmp(choice, "chacha20") == 0)
		return false;
	if (strcasecmp(choice, "auto") != 0)
		log_message("boot: vm.cipher=%.40s is not one of auto, chacha20; using auto",
		            choice);
	return cpu_features.aes;
}

static void make_key(void)
{
	struct cipher_key key;

	random_fill(&key, sizeof(key));
	page_cipher_init(&page_cipher, &key, wants_aes());
	cipher_wipe(&key, sizeof(key));
	has_key = true;
	log_detail("swap: the cipher is %s", page_cipher.is_aes ? "AES-128" : "ChaCha20");
}

struct ebb_swap_device adapter_describe(struct block_device *device)
{
	static const struct ebb_block_ops ops = {.submit = submit, .kick = kick};
	const struct block_traits *traits = &device->traits;

	if (!has_key && random_is_seeded())
		make_key();
	return (struct ebb_swap_device){
		.ops = &ops,
		.device = device,
		.name = device->name,
		.pages = device->sectors / SECTORS_PER_PAGE,
		.allocation_unit = traits->allocation_unit_sectors / SECTORS_PER_PAGE,
		.discard_unit = traits->discard_unit_sectors / SECTORS_PER_PAGE,
		.disk_offset = device->first_sector / SECTORS_PER_PAGE,
		.discard = traits->max_discard_sectors ? discard : NULL,
		.max_discard = traits->max_discard_sectors / SECTORS_PER_PAGE,
		.discard_is_safe = traits->discard_is_safe,
		.cipher = has_key ? cipher : NULL,
		.is_card = traits->is_card,
	};
}
