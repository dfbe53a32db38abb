/* Helpers over libfdt. */
#include "kernel/devicetree.h"

#include <libfdt.h>

#include "lib/errno.h"
#include "lib/string.h"

static const void *the_tree;

int devicetree_init(const void *tree)
{
	if (fdt_check_header(tree) != 0)
		return -EINVAL;
	the_tree = tree;
	return 0;
}

const void *devicetree(void)
{
	return the_tree;
}

int devicetree_find(int after, const char *compatible)
{
	return fdt_node_offset_by_compatible(the_tree, after, compatible);
}

int devicetree_find_path(const char *path)
{
	return fdt_path_offset(the_tree, path);
}

bool devicetree_is_compatible(int node, const char *compatible)
{
	return fdt_node_check_compatible(the_tree, node, compatible) == 0;
}

bool devicetree_is_enabled(int node)
{
	const char *status = devicetree_string(node, "status");

	return !status || strcmp(status, "okay") == 0 || strcmp(status, "ok") == 0;
}

bool devicetree_has(int node, const char *property)
{
	return fdt_getprop(the_tree, node, property, NULL) != NULL;
}

const char *devicetree_string(int node, const char *property)
{
	int length;
	const char *text = fdt_getprop(the_tree, node, property, &length);

	return text && length > 0 && text[length - 1] == '\0' ? text : NULL;
}

const uint32_t *devicetree_cells(int node, const char *property, unsigned *count)
{
	int length;
	const uint32_t *cells = fdt_getprop(the_tree, node, property, &length);

	*count = cells ? (unsigned)length / sizeof(*cells) : 0;
	return cells;
}

uint64_t devicetree_read_cells(const uint32_t *cells, unsigned count)
{
	uint64_t value = 0;

	for (unsigned i = 0; i < count; i++)
		value = value << 32 | fdt32_to_cpu(cells[i]);
	return value;
}

uint64_t devicetree_number(int node, const char *property, uint64_t fallback)
{
	unsigned count;
	const uint32_t *cells = devicetree_cells(node, property, &count);

	return count == 1 || count == 2 ? devicetree_read_cells(cells, count) : fallback;
}

/* How many cells the addresses and sizes of a bus's children have. */
static unsigned address_cells(int bus)
{
	return (unsigned)MIN(devicetree_number(bus, "#address-cells", 2), FDT_MAX_NCELLS);
}

static unsigned size_cells(int bus)
{
	return (unsigned)MIN(devicetree_number(bus, "#size-cells", 1), FDT_MAX_NCELLS);
}

/* Turns an address on `bus` into one on its parent. Returns false if no range holds it. */
static bool translate_upwards(int bus, int parent, paddr_t *address)
{
	unsigned inner = address_cells(bus), outer = address_cells(parent), sizes = size_cells(bus);
	unsigned stride = inner + outer + sizes, count;
	const uint32_t *range = devicetree_cells(bus, "ranges", &count);

	if (count == 0)
		return true;
	for (; stride && count >= stride; count -= stride, range += stride) {
		uint64_t offset = *address - devicetree_read_cells(range, inner);

		if (offset < devicetree_read_cells(range + inner + outer, sizes)) {
			*address = devicetree_read_cells(range + inner, outer) + offset;
			return true;
		}
	}
	return false;
}

int devicetree_reg(int node, unsigned index, paddr_t *address, uint64_t *size)
{
	int bus = fdt_parent_offset(the_tree, node);
	unsigned addresses = address_cells(bus), stride = addresses + size_cells(bus), count;
	const uint32_t *entry = devicetree_cells(node, "reg", &count);

	if (bus < 0 || stride == 0 || index >= count / stride)
		return -ENOENT;
	entry += (size_t)index * stride;
	*address = devicetree_read_cells(entry, addresses);
	*size = devicetree_read_cells(entry + addresses, stride - addresses);

	for (int parent; (parent = fdt_parent_offset(the_tree, bus)) >= 0; bus = parent)
		if (!translate_upwards(bus, parent, address))
			return -ENOENT;
	return 0;
}
