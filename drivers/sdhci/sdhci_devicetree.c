/* SD host controllers that the device tree describes, and that need nothing of the board. */
#include <libfdt.h>

#include "drivers/sdhci/sd_disk.h"
#include "drivers/sdhci/sdhci.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/log.h"

static const char *const compatibles[] = {
	"arasan,sdhci-8.9a", "arasan,sdhci-5.1", "arasan,sdhci-4.9a",
	"xlnx,versal-8.9a",  "xlnx,zynqmp-8.9a", "generic-sdhci",
};

static struct sdhci controllers[SDHCI_MAX_CONTROLLERS];

/* The rate that the node states, or that its first clock does if that is a fixed one; or 0. */
static uint32_t clock_hz_of(int node)
{
	unsigned count;
	const uint32_t *clocks = devicetree_cells(node, "clocks", &count);
	int clock = count ? fdt_node_offset_by_phandle(devicetree(), fdt32_to_cpu(clocks[0])) : -1;

	return devicetree_number(node, "clock-frequency",
	                         devicetree_number(clock, "clock-frequency", 0));
}

struct sdhci_config sdhci_config_of(int node)
{
	return (struct sdhci_config){
		.registers = device_map(node, 0),
		.irq = irq_of_node(node, 0),
		.dma = dma_window_of(node),
		.base_clock_hz = clock_hz_of(node),
		.bus_width = devicetree_number(node, "bus-width", 0),
	};
}

static bool is_plain_controller(int node)
{
	for (unsigned i = 0; i < ARRAY_SIZE(compatibles); i++)
		if (devicetree_is_compatible(node, compatibles[i]))
			return devicetree_is_enabled(node);
	return false;
}

static void attach(struct sdhci *sdhci, int node)
{
	struct sdhci_config config = sdhci_config_of(node);

	config.has_write_protect_pin = !devicetree_has(node, "disable-wp") &&
	                               !devicetree_has(node, "wp-inverted") &&
	                               !devicetree_has(node, "non-removable");
	struct sd_host *host = sdhci_init(sdhci, &config);

	if (host)
		sd_disk_add(host);
}

void sdhci_devicetree_probe(void)
{
	unsigned count = 0;

	for (int node = 0; node >= 0; node = fdt_next_node(devicetree(), node, NULL)) {
		if (!is_plain_controller(node))
			continue;
		if (count < ARRAY_SIZE(controllers))
			attach(&controllers[count++], node);
		else
			log_message("sdhci: ignoring an SD controller beyond the first %u", count);
	}
}
