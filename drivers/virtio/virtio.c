/* Starting and stopping a device (section 3.1). */
#include "drivers/virtio/transport.h"
#include "kernel/wait.h"

#define STATUS_ACKNOWLEDGE 1
#define STATUS_DRIVER      2
#define STATUS_DRIVER_OK   4
#define STATUS_FEATURES_OK 8

#define VIRTIO_F_VERSION_1       BIT(32)
#define VIRTIO_F_ACCESS_PLATFORM BIT(33)

#define RESET_TIMEOUT_MS 5000

void virtio_probe(enum virtio_type type, virtio_found_fn *found)
{
	virtio_mmio_probe(type, found);
	virtio_pci_probe(type, found);
}

bool virtio_stop(const struct virtio_device *device)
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

const char *virtio_negotiate(const struct virtio_device *device, uint64_t *features)
{
	uint64_t known = *features | VIRTIO_F_VERSION_1 | VIRTIO_F_ACCESS_PLATFORM;

	if (!virtio_stop(device) || !add_status(device, STATUS_ACKNOWLEDGE) ||
	    !add_status(device, STATUS_DRIVER))
		return "it does not answer a reset";

	*features = 0;
	for (unsigned word = 0; word < (device->legacy ? 1 : 2); word++) {
		uint32_t shared =
			device->transport->get_features(device, word) & known >> 32 * word;

		device->transport->set_features(device, word, shared);
		*features |= (uint64_t)shared << 32 * word;
	}
	if (!device->legacy && !add_status(device, STATUS_FEATURES_OK))
		return "it needs features that this driver lacks";
	return NULL;
}

bool virtio_start(const struct virtio_device *device)
{
	return add_status(device, STATUS_DRIVER_OK);
}
