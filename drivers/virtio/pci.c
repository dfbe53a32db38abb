/* Virtio over PCI, by the modern interface, which transitional devices have too (section 4.1). */
#include "drivers/pci/pci.h"
#include "drivers/virtio/transport.h"
#include "kernel/log.h"

#define VENDOR_VIRTIO 0x1af4

/* A modern device's ID is its type plus this. A transitional one has its type in another register.
 */
#define FIRST_MODERN_ID     0x1040
#define CONFIG_SUBSYSTEM_ID 0x2e

/* Vendor-specific capabilities say where in the BARs each structure lies. */
#define CAPABILITY_VENDOR 0x09

enum capability_field {
	CAP_CFG_TYPE = 3,
	CAP_BAR = 4,
	CAP_OFFSET = 8,
	CAP_LENGTH = 12,
	CAP_NOTIFY_OFF_MULTIPLIER = 16,
};

enum structure_type {
	COMMON_CFG = 1,
	NOTIFY_CFG = 2,
	ISR_CFG = 3,
	DEVICE_CFG = 4,
};

enum common_register {
	DEVICE_FEATURE_SELECT = 0x00,
	DEVICE_FEATURE = 0x04,
	DRIVER_FEATURE_SELECT = 0x08,
	DRIVER_FEATURE = 0x0c,
	DEVICE_STATUS = 0x14,
	QUEUE_SELECT = 0x16,
	QUEUE_SIZE = 0x18,
	QUEUE_ENABLE = 0x1c,
	QUEUE_NOTIFY_OFF = 0x1e,
	QUEUE_DESC = 0x20,
	QUEUE_DRIVER = 0x28,
	QUEUE_DEVICE = 0x30,
};

static uint8_t get_status(const struct virtio_device *device)
{
	return mmio_read8(device->common + DEVICE_STATUS);
}

static void set_status(const struct virtio_device *device, uint8_t status)
{
	mmio_write8(device->common + DEVICE_STATUS, status);
}

static uint32_t get_features(const struct virtio_device *device, unsigned word)
{
	mmio_write32(device->common + DEVICE_FEATURE_SELECT, word);
	return mmio_read32(device->common + DEVICE_FEATURE);
}

static void set_features(const struct virtio_device *device, unsigned word, uint32_t features)
{
	mmio_write32(device->common + DRIVER_FEATURE_SELECT, word);
	mmio_write32(device->common + DRIVER_FEATURE, features);
}

static bool attach_queue(const struct virtio_device *device, const struct virtio_queue *queue)
{
	mmio_t base = device->common;

	mmio_write16(base + QUEUE_SELECT, 0);
	if (mmio_read16(base + QUEUE_SIZE) < queue->size)
		return false;
	mmio_write16(base + QUEUE_SIZE, queue->size);
	virtio_write_address(base + QUEUE_DESC, queue->descriptors);
	virtio_write_address(base + QUEUE_DRIVER, queue->available);
	virtio_write_address(base + QUEUE_DEVICE, queue->used);
	mmio_write16(base + QUEUE_ENABLE, 1);
	return true;
}

static void notify(const struct virtio_device *device)
{
	mmio_write16(device->doorbell, 0);
}

static bool acknowledge(const struct virtio_device *device)
{
	return mmio_read8(device->interrupt) != 0;
}

static const struct virtio_transport transport = {
	.name = "virtio-pci",
	.get_status = get_status,
	.set_status = set_status,
	.get_features = get_features,
	.set_features = set_features,
	.attach_queue = attach_queue,
	.notify = notify,
	.acknowledge = acknowledge,
};

/* The first capability that describes a structure of this type, or 0. */
static mmio_t find_capability(const struct pci_function *function, enum structure_type type)
{
	unsigned offset = 0;

	while ((offset = pci_next_capability(function, CAPABILITY_VENDOR, offset)))
		if (mmio_read8(function->config + offset + CAP_CFG_TYPE) == type)
			return function->config + offset;
	return 0;
}

/* Maps a structure from `skip` bytes in. 0 if the device has none. */
static mmio_t map_structure(const struct pci_function *function, enum structure_type type,
                            size_t skip)
{
	mmio_t capability = find_capability(function, type);

	if (!capability || skip >= mmio_read32(capability + CAP_LENGTH))
		return 0;
	return pci_map_bar(function, mmio_read8(capability + CAP_BAR),
	                   mmio_read32(capability + CAP_OFFSET) + skip,
	                   MIN(mmio_read32(capability + CAP_LENGTH) - skip, PAGE_SIZE));
}

static mmio_t map_doorbell(const struct pci_function *function, mmio_t common)
{
	mmio_t capability = find_capability(function, NOTIFY_CFG);

	if (!capability || !common)
		return 0;
	mmio_write16(common + QUEUE_SELECT, 0);

	size_t multiplier = mmio_read32(capability + CAP_NOTIFY_OFF_MULTIPLIER);

	return map_structure(function, NOTIFY_CFG,
	                     multiplier * mmio_read16(common + QUEUE_NOTIFY_OFF));
}

static void probe_function(struct pci_function *function, virtio_found_fn *found)
{
	struct virtio_device device = {.transport = &transport, .irq = function->irq};

	if (pci_enable(function)) {
		log_message("virtio-pci: a device is ignored: there is no room for its registers");
		return;
	}
	device.common = map_structure(function, COMMON_CFG, 0);
	device.configuration = map_structure(function, DEVICE_CFG, 0);
	device.interrupt = map_structure(function, ISR_CFG, 0);
	device.doorbell = map_doorbell(function, device.common);

	if (device.interrupt && device.doorbell)
		found(&device);
	else
		log_message(
			"virtio-pci: a legacy-only device is ignored; give it disable-modern=off");
}

static unsigned type_of(const struct pci_function *function)
{
	if (function->device_id >= FIRST_MODERN_ID)
		return function->device_id - FIRST_MODERN_ID;
	return mmio_read16(function->config + CONFIG_SUBSYSTEM_ID);
}

void virtio_pci_probe(enum virtio_type type, virtio_found_fn *found)
{
	struct pci_function *function;

	for (unsigned i = 0; (function = pci_function_at(i)); i++)
		if (function->vendor_id == VENDOR_VIRTIO && type_of(function) == type)
			probe_function(function, found);
}
