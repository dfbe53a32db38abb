/* The virtio block device (virtio 1.2, section 5.2), over either transport. */
#include "drivers/virtio_blk/virtio_blk.h"

#include "drivers/virtio_blk/ring.h"
#include "hal/aarch64/address.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define VIRTIO_BLK_F_SEG_MAX   BIT(2)
#define VIRTIO_BLK_F_RO        BIT(5)
#define VIRTIO_BLK_F_BLK_SIZE  BIT(6)
#define VIRTIO_BLK_F_FLUSH     BIT(9)
#define VIRTIO_BLK_F_DISCARD   BIT(13)
#define VIRTIO_F_INDIRECT_DESC BIT(28)

#define KNOWN_FEATURES                                                                             \
	(VIRTIO_BLK_F_SEG_MAX | VIRTIO_BLK_F_RO | VIRTIO_BLK_F_BLK_SIZE | VIRTIO_BLK_F_FLUSH |     \
	 VIRTIO_BLK_F_DISCARD | VIRTIO_F_INDIRECT_DESC)

#define CONFIG_CAPACITY_LOW             0
#define CONFIG_CAPACITY_HIGH            4
#define CONFIG_SEG_MAX                  12
#define CONFIG_BLK_SIZE                 20
#define CONFIG_MAX_DISCARD_SECTORS      36
#define CONFIG_DISCARD_SECTOR_ALIGNMENT 44

#define VIRTIO_BLK_T_IN      0
#define VIRTIO_BLK_T_OUT     1
#define VIRTIO_BLK_T_FLUSH   4
#define VIRTIO_BLK_T_DISCARD 11
#define VIRTIO_BLK_S_OK      0
#define VIRTIO_BLK_S_IOERR   1
#define VIRTIO_BLK_S_UNSUPP  2

/* The part of a request that is not data. The device writes the status, and reads the rest. */
struct command {
	/* After the header, this would share its descriptor, which a legacy device may refuse. */
	struct {
		uint64_t sector;
		uint32_t num_sectors;
		uint32_t flags;
	} discard;
	struct {
		uint32_t type;
		uint32_t reserved;
		uint64_t sector;
	} header;
	uint8_t status;
};

struct virtio_disk {
	struct ring ring;
	struct command commands[BLOCK_MAX_QUEUE_DEPTH];
	paddr_t commands_address;
	struct virtio_device device;
	uint64_t features;
	struct block_disk *block;
};

/* Static, because a ring is larger than a page and must be contiguous. */
static struct virtio_disk disks[BLOCK_MAX_DISKS];
static unsigned disk_count;

static void start(void *context, unsigned slot, const struct block_request *request)
{
	static const uint32_t types[] = {
		[BLOCK_READ] = VIRTIO_BLK_T_IN,
		[BLOCK_WRITE] = VIRTIO_BLK_T_OUT,
		[BLOCK_FLUSH] = VIRTIO_BLK_T_FLUSH,
		[BLOCK_DISCARD] = VIRTIO_BLK_T_DISCARD,
	};
	struct virtio_disk *disk = context;
	struct command *command = &disk->commands[slot];
	paddr_t command_address = disk->commands_address + slot * sizeof(*command);
	struct chain chain = ring_begin_chain(&disk->ring, slot);

	command->header.type = types[request->operation];
	command->header.sector = request->operation == BLOCK_DISCARD ? 0 : request->disk_sector;
	command->status = VIRTIO_BLK_S_IOERR; /* success is only ever the device's word */

	chain_append(&chain, command_address + offsetof(struct command, header),
	             sizeof(command->header), false);
	if (request->operation == BLOCK_DISCARD) {
		command->discard.sector = request->disk_sector;
		command->discard.num_sectors = request->discard_sectors;
		chain_append(&chain, command_address + offsetof(struct command, discard),
		             sizeof(command->discard), false);
	}
	for (unsigned i = 0; i < request->segment_count; i++)
		chain_append(&chain, request->segments[i].physical, request->segments[i].bytes,
		             request->operation == BLOCK_READ);
	chain_append(&chain, command_address + offsetof(struct command, status),
	             sizeof(command->status), true);
	ring_add_chain(&disk->ring, &chain);
}

static void notify(void *context)
{
	struct virtio_disk *disk = context;

	if (ring_publish(&disk->ring))
		disk->device.transport->notify(&disk->device);
}

static bool succeeded(const struct command *command)
{
	/* A device that cannot flush has no cache to lose. */
	if (command->status == VIRTIO_BLK_S_UNSUPP)
		return command->header.type == VIRTIO_BLK_T_FLUSH;
	return command->status == VIRTIO_BLK_S_OK;
}

static bool reap(void *context, unsigned *slot, int *status)
{
	struct virtio_disk *disk = context;

	if (!ring_take_used(&disk->ring, slot))
		return false;
	*status =
		*slot < ARRAY_SIZE(disk->commands) && succeeded(&disk->commands[*slot]) ? 0 : -EIO;
	return true;
}

static bool poll(void *context, uint64_t timeout_ns)
{
	struct virtio_disk *disk = context;

	return ring_poll(&disk->ring, timeout_ns);
}

/* Acknowledges first, so that a completion which the reaping misses raises the line again. */
static void handle_interrupt(void *argument)
{
	struct virtio_disk *disk = argument;

	if (disk->device.transport->acknowledge(&disk->device))
		block_interrupt(disk->block);
}

static bool takes_largest_request(const struct virtio_disk *disk)
{
	return !(disk->features & VIRTIO_BLK_F_SEG_MAX) ||
	       mmio_read32(disk->device.configuration + CONFIG_SEG_MAX) >= BLOCK_MAX_SEGMENTS;
}

/* Requests count in sectors of 512 bytes, whatever this is. */
static uint32_t logical_block_bytes(const struct virtio_disk *disk)
{
	return disk->features & VIRTIO_BLK_F_BLK_SIZE
	               ? mmio_read32(disk->device.configuration + CONFIG_BLK_SIZE)
	               : BLOCK_SECTOR_SIZE;
}

/* Takes the device from any state to running, with an empty ring. Returns a problem, or NULL. */
static const char *bring_up(struct virtio_disk *disk)
{
	const struct virtio_device *device = &disk->device;
	struct virtio_queue queue = {
		.size = RING_SIZE,
		.descriptors = virt_to_phys(disk->ring.descriptors),
		.available = virt_to_phys(&disk->ring.available),
		.used = virt_to_phys((const void *)&disk->ring.used),
	};

	disk->features = KNOWN_FEATURES;
	const char *problem = virtio_negotiate(device, &disk->features);

	if (problem)
		return problem;
	if (logical_block_bytes(disk) < BLOCK_SECTOR_SIZE || PAGE_SIZE % logical_block_bytes(disk))
		return "its sector size is not 512, 1024, 2048 or 4096 bytes";
	ring_init(&disk->ring, disk->features & VIRTIO_F_INDIRECT_DESC);
	if (!takes_largest_request(disk) || !device->transport->attach_queue(device, &queue))
		return "its queue is too small; give it queue-size=128 or more";
	return virtio_start(device) ? NULL : "it does not start";
}

static int stop(void *context)
{
	const struct virtio_disk *disk = context;

	return virtio_stop(&disk->device) ? 0 : -ETIMEDOUT;
}

static int restart(void *context)
{
	return bring_up(context) ? -EIO : 0;
}

static const struct block_driver driver = {
	.start = start,
	.notify = notify,
	.reap = reap,
	.poll = poll,
	.stop = stop,
	.restart = restart,
};

/* The disk may be resized between the two accesses that this takes. */
static uint64_t read_capacity(const struct virtio_device *device)
{
	uint32_t high, low;

	do {
		high = mmio_read32(device->configuration + CONFIG_CAPACITY_HIGH);
		low = mmio_read32(device->configuration + CONFIG_CAPACITY_LOW);
	} while (high != mmio_read32(device->configuration + CONFIG_CAPACITY_HIGH));
	return (uint64_t)high << 32 | low;
}

static struct block_traits read_traits(const struct virtio_disk *disk)
{
	mmio_t configuration = disk->device.configuration;
	struct block_traits traits = {.logical_block_sectors =
	                                      logical_block_bytes(disk) / BLOCK_SECTOR_SIZE};

	if (disk->features & VIRTIO_BLK_F_DISCARD) {
		traits.max_discard_sectors =
			mmio_read32(configuration + CONFIG_MAX_DISCARD_SECTORS);
		traits.discard_unit_sectors =
			mmio_read32(configuration + CONFIG_DISCARD_SECTOR_ALIGNMENT);
		traits.discard_is_safe = true;
	}
	return traits;
}

static void register_disk(struct virtio_disk *disk, const char *name)
{
	const struct virtio_device *device = &disk->device;
	struct block_traits traits = read_traits(disk);
	struct block_disk_description description = {
		.name = name,
		.driver_name = device->transport->name,
		.driver = &driver,
		.context = disk,
		.sectors = ALIGN_DOWN(read_capacity(device), traits.logical_block_sectors),
		.read_only = disk->features & VIRTIO_BLK_F_RO,
		.queue_depth = ring_slots(&disk->ring),
		.traits = traits,
	};

	disk->block = block_add_disk(&description);
	if (!disk->block)
		return;
	log_message("%s: %lu MiB on %s%s%s", name, description.sectors / (MIB / BLOCK_SECTOR_SIZE),
	            device->legacy ? "legacy " : "", description.driver_name,
	            description.read_only ? ", read-only" : "");
	if (device->irq < 0 || irq_register(device->irq, handle_interrupt, disk))
		log_message("%s: it has no interrupt, and will be very slow", name);
}

static void add_disk(const struct virtio_device *device)
{
	const char name[] = {'v', 'd', (char)('a' + disk_count), '\0'};

	if (disk_count == ARRAY_SIZE(disks)) {
		log_message("%s: a disk is ignored: the limit is %d", device->transport->name,
		            BLOCK_MAX_DISKS);
		return;
	}

	struct virtio_disk *disk = &disks[disk_count++];

	disk->device = *device;
	disk->commands_address = virt_to_phys(disk->commands);

	const char *problem = device->configuration ? bring_up(disk) : "it does not tell its size";

	if (problem)
		log_message("%s: ignored: %s", name, problem);
	else
		register_disk(disk, name);
}

void virtio_blk_probe(void)
{
	virtio_probe(VIRTIO_BLOCK, add_disk);
}
