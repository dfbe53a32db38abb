/* Virtio over MMIO, legacy and modern (virtio 1.2, section 4.2). */
#include "drivers/virtio/transport.h"
#include "kernel/devicetree.h"
#include "kernel/irq.h"

enum mmio_register {
	MAGIC_VALUE = 0x000,
	VERSION = 0x004,
	DEVICE_ID = 0x008,
	DEVICE_FEATURES = 0x010,
	DEVICE_FEATURES_SEL = 0x014,
	DRIVER_FEATURES = 0x020,
	DRIVER_FEATURES_SEL = 0x024,
	GUEST_PAGE_SIZE = 0x028, /* legacy */
	QUEUE_SEL = 0x030,
	QUEUE_NUM_MAX = 0x034,
	QUEUE_NUM = 0x038,
	QUEUE_ALIGN = 0x03c, /* legacy */
	QUEUE_PFN = 0x040,   /* legacy */
	QUEUE_READY = 0x044,
	QUEUE_NOTIFY = 0x050,
	INTERRUPT_ACK = 0x064,
	STATUS = 0x070,
	QUEUE_DESC = 0x080,
	QUEUE_DRIVER = 0x090,
	QUEUE_DEVICE = 0x0a0,
	CONFIG = 0x100,
};

#define MAGIC          0x74726976 /* "virt" */
#define VERSION_LEGACY 1
#define ALL_INTERRUPTS 3 /* used buffer, and configuration change */

/* As many as QEMU's virt board has places for. */
#define MAX_DEVICES 32

static uint8_t get_status(const struct virtio_device *device)
{
	return mmio_read32(device->common + STATUS);
}

static void set_status(const struct virtio_device *device, uint8_t status)
{
	mmio_write32(device->common + STATUS, status);
}

static uint32_t get_features(const struct virtio_device *device, unsigned word)
{
	mmio_write32(device->common + DEVICE_FEATURES_SEL, word);
	return mmio_read32(device->common + DEVICE_FEATURES);
}

static void set_features(const struct virtio_device *device, unsigned word, uint32_t features)
{
	mmio_write32(device->common + DRIVER_FEATURES_SEL, word);
	mmio_write32(device->common + DRIVER_FEATURES, features);
}

static bool attach_queue(const struct virtio_device *device, const struct virtio_queue *queue)
{
	mmio_t base = device->common;

	mmio_write32(base + QUEUE_SEL, 0);
	if (mmio_read32(base + QUEUE_NUM_MAX) < queue->size)
		return false;
	mmio_write32(base + QUEUE_NUM, queue->size);

	if (device->legacy) {
		mmio_write32(base + GUEST_PAGE_SIZE, PAGE_SIZE);
		mmio_write32(base + QUEUE_ALIGN, VIRTQ_ALIGNMENT);
		mmio_write32(base + QUEUE_PFN, queue->descriptors / PAGE_SIZE);
		return true;
	}
	virtio_write_address(base + QUEUE_DESC, queue->descriptors);
	virtio_write_address(base + QUEUE_DRIVER, queue->available);
	virtio_write_address(base + QUEUE_DEVICE, queue->used);
	mmio_write32(base + QUEUE_READY, 1);
	return true;
}

static void notify(const struct virtio_device *device)
{
	mmio_write32(device->doorbell, 0);
}

/* Every access is a trip to the hypervisor, and looking at the ring is cheaper than asking why. */
static bool acknowledge(const struct virtio_device *device)
{
	mmio_write32(device->interrupt, ALL_INTERRUPTS);
	return true;
}

static const struct virtio_transport transport = {
	.name = "virtio-mmio",
	.get_status = get_status,
	.set_status = set_status,
	.get_features = get_features,
	.set_features = set_features,
	.attach_queue = attach_queue,
	.notify = notify,
	.acknowledge = acknowledge,
};

static void probe_node(int node, enum virtio_type type, virtio_found_fn *found)
{
	paddr_t address;
	uint64_t size;

	if (!devicetree_is_enabled(node) || devicetree_reg(node, 0, &address, &size))
		return;

	mmio_t base = mmio_map(address, size);

	if (!base || mmio_read32(base + MAGIC_VALUE) != MAGIC ||
	    mmio_read32(base + DEVICE_ID) != type)
		return;
	found(&(struct virtio_device){
		.transport = &transport,
		.legacy = mmio_read32(base + VERSION) == VERSION_LEGACY,
		.irq = irq_of_node(node, 0),
		.common = base,
		.configuration = base + CONFIG,
		.doorbell = base + QUEUE_NOTIFY,
		.interrupt = base + INTERRUPT_ACK,
	});
}

void virtio_mmio_probe(enum virtio_type type, virtio_found_fn *found)
{
	int nodes[MAX_DEVICES];
	unsigned count = 0;
	int node = -1;

	while (count < MAX_DEVICES && (node = devicetree_find(node, "virtio,mmio")) >= 0)
		nodes[count++] = node;

	/* QEMU puts the first device of its command line in the last place. */
	while (count)
		probe_node(nodes[--count], type, found);
}
