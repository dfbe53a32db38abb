/* Calls to the firmware. */
#include "kernel/psci.h"

#include "hal/aarch64/firmware.h"
#include "kernel/devicetree.h"
#include "lib/errno.h"
#include "lib/string.h"

#define PSCI_CPU_ON       0xc4000003
#define PSCI_SYSTEM_OFF   0x84000008
#define PSCI_SYSTEM_RESET 0x84000009

static firmware_call_t *call;

void psci_probe(void)
{
	int node = devicetree_find(-1, "arm,psci-0.2");

	if (node < 0)
		node = devicetree_find(-1, "arm,psci-1.0");

	const char *method = devicetree_string(node, "method");

	if (method)
		call = strcmp(method, "hvc") == 0 ? firmware_call_hvc : firmware_call_smc;
}

int psci_cpu_on(uint64_t affinity, paddr_t entry)
{
	if (!call)
		return -ENODEV;
	return call(PSCI_CPU_ON, affinity, entry, 0) == 0 ? 0 : -EIO;
}

void psci_system_off(void)
{
	if (call)
		call(PSCI_SYSTEM_OFF, 0, 0, 0);
}

void psci_system_reset(void)
{
	if (call)
		call(PSCI_SYSTEM_RESET, 0, 0, 0);
}
