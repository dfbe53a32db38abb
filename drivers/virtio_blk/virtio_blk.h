/* Virtio disks, over MMIO (legacy and modern) and PCI. */
#pragma once

/*
 * Adds every virtio disk to the block layer: those on MMIO, then those on PCI, each in the order
 * of QEMU's command line, as vda, vdb and so on. Call it from a thread, after pci_probe().
 */
void virtio_blk_probe(void);
