/* The virtio block device (virtio 1.2, section 5.2), over either transport. */
#include "drivers/virtio_blk/virtio_blk.h"

#include "drivers/virtio_blk/transport.h"
#include "hal/aarch64/address.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/wait.h"
#include "lib/errno.h"

#define STATUS_ACKNOWLEDGE 1
#define STATUS_DRIVER      2
#define STATUS_DRIVER_OK   4
#define STATUS_FEATURES_OK 8

#define VIRTIO_BLK_F_SEG_MAX     BIT(2)
#define VIRTIO_BLK_F_RO          BIT(5)
#define VIRTIO_BLK_F_FLUSH       BIT(9)
#define VIRTIO_F_INDIRECT_DESC   BIT(28)
#define VIRTIO_F_VERSION_1       BIT(32)
#define VIRTIO_F_ACCESS_PLATFORM BIT(33)

#define KNOWN_FEATURES                                                                             \
	(VIRTIO_BLK_F_SEG_MAX | VIRTIO_BLK_F_RO | VIRTIO_BLK_F_FLUSH | VIRTIO_F_INDIRECT_DESC |    \
	 VIRTIO_F_VERSION_1 | VIRTIO_F_ACCESS_PLATFORM)

#define CONFIG_CAPACITY_LOW  0
#define CONFIG_CAPACITY_HIGH 4
#define CONFIG_SEG_MAX       12

#define VIRTIO_BLK_T_IN     0
#define VIRTIO_BLK_T_OUT    1
#define VIRTIO_BLK_T_FLUSH  4
#define VIRTIO_BLK_S_OK     0
#define VIRTIO_BLK_S_IOERR  1
#define VIRTIO_BLK_S_UNSUPP 2

#define RESET_TIMEOUT_MS 5000

/* The part of a request that is not data. The device reads the header and writes the status. */
struct command {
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
	};
	struct virtio_disk *disk = context;
	struct command *command = &disk->commands[slot];
	paddr_t command_address = disk->commands_address + slot * sizeof(*command);
	struct chain chain = ring_begin_chain(&disk->ring, slot);

	command->header.type = types[request->operation];
	command->header.sector = request->disk_sector;
	command->status = VIRTIO_BLK_S_IOERR; /* success is only ever the device's word */

	chain_append(&chain, command_address, sizeof(command->header), false);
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

static bool stop_device(const struct virtio_device *device)
{
	device->transport->set_status(device, 0);
	for (unsigned waited_ms = 0; waited_ms < RESET_TIMEOUT_MS; waited_ms++) {
		if (device->transport->get_status(device) == 0)
			return true;
		sleep_ns(NS_PER_MS);
	}
	return false;
}

/* Sets a status bit. False if the device does not keep it. */
static bool add_status(const struct virtio_device *device, uint8_t bit)
{
	const struct virtio_transport *transport = device->transport;

	transport->set_status(device, transport->get_status(device) | bit);
	return transport->get_status(device) & bit;
}

static bool negotiate_features(struct virtio_disk *disk)
{
	const struct virtio_device *device = &disk->device;

	disk->features = 0;
	for (unsigned word = 0; word < (device->legacy ? 1 : 2); word++) {
		uint32_t shared =
			device->transport->get_features(device, word) & KNOWN_FEATURES >> 32 * word;

		device->transport->set_features(device, word, shared);
		disk->features |= (uint64_t)shared << 32 * word;
	}
	return device->legacy || add_status(device, STATUS_FEATURES_OK);
}

static bool takes_largest_request(const struct virtio_disk *disk)
{
	return !(disk->features & VIRTIO_BLK_F_SEG_MAX) ||
	       mmio_read32(disk->device.configuration + CONFIG_SEG_MAX) >= BLOCK_MAX_SEGMENTS;
}

/* Takes the device from any state to running, with an empty ring. Returns a problem, or NULL. */
static const char *bring_up(struct virtio_disk *disk)
{
	const struct virtio_device *device = &disk->device;

	if (!stop_device(device) || !add_status(device, STATUS_ACKNOWLEDGE) ||
	    !add_status(device, STATUS_DRIVER))
		return "it does not answer a reset";
	if (!negotiate_features(disk))
		return "it needs features that this driver lacks";

	ring_init(&disk->ring, disk->features & VIRTIO_F_INDIRECT_DESC);
	if (!takes_largest_request(disk) || !device->transport->attach_ring(device, &disk->ring))
		return "its queue is too small; give it queue-size=128 or more";
	return add_status(device, STATUS_DRIVER_OK) ? NULL : "it does not start";
}

static int stop(void *context)
{
	const struct virtio_disk *disk = context;

	return stop_device(&disk->device) ? 0 : -ETIMEDOUT;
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

static void register_disk(struct virtio_disk *disk, const char *name)
{
	const struct virtio_device *device = &disk->device;
	struct block_disk_description description = {
		.name = name,
		.driver_name = device->transport->name,
		.driver = &driver,
		.context = disk,
		.sectors = read_capacity(device),
		.read_only = disk->features & VIRTIO_BLK_F_RO,
		.queue_depth = ring_slots(&disk->ring),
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

void virtio_disk_add(const struct virtio_device *device)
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

	const char *problem = bring_up(disk);

	if (problem)
		log_message("%s: ignored: %s", name, problem);
	else
		register_disk(disk, name);
}

void virtio_blk_probe(void)
{
	virtio_mmio_probe();
	virtio_pci_probe();
}
