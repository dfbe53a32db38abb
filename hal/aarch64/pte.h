/* The format of page tables: 4 KiB granule, levels 1 to 3. */
#pragma once

#include "lib/base.h"

typedef uint64_t pte_t;

#define ROOT_LEVEL    1
#define LEAF_LEVEL    3
#define TABLE_ENTRIES 512

#define PTE_VALID   BIT(0)
#define PTE_TABLE   (BIT(1) | PTE_VALID) /* at levels 1 and 2 */
#define PTE_BLOCK   PTE_VALID            /* at levels 1 and 2 */
#define PTE_PAGE    (BIT(1) | PTE_VALID) /* at level 3 */
#define PTE_ADDRESS 0x0000fffffffff000UL

/* AttrIndx selects from MAIR_EL1, which boot/entry.S sets. */
#define PTE_NORMAL (0UL << 2 | 3UL << 8) /* write-back, inner shareable */
#define PTE_DEVICE (1UL << 2)            /* nGnRE */

#define PTE_AP_USER      BIT(6)
#define PTE_AP_READ_ONLY BIT(7)
#define PTE_AF           BIT(10)
#define PTE_NG           BIT(11)
#define PTE_DBM          BIT(51)
#define PTE_PXN          BIT(53)
#define PTE_UXN          BIT(54)

/* How much one entry of a table at this level maps. */
static inline uint64_t level_span(unsigned level)
{
	return PAGE_SIZE << (9 * (LEAF_LEVEL - level));
}

static inline unsigned level_index(uint64_t address, unsigned level)
{
	return (address >> (PAGE_SHIFT + 9 * (LEAF_LEVEL - level))) % TABLE_ENTRIES;
}
