"""Debian's Linux as a guest: the oracle for tests and the rival in benchmarks."""

import dataclasses
from pathlib import Path

from .guest import Guest
from .initrd import Content
from .machine import Machine
from .paths import arm64_package, linux_package

# In the order in which they load.
DISK_MODULES = ["virtio_mmio", "virtio_blk"]
FAT_MODULES = ["fat", "vfat", "nls_cp437", "nls_ascii", "nls_utf8"]
ZSWAP_MODULES = ["lz4_compress", "lz4", "zsmalloc"]
ZRAM_MODULES = ["zsmalloc", "zstd_compress", "zstd", "zram"]


class Linux(Guest):
    """Linux on virt, with busybox, swapping to each signed virtio-mmio disk.

    `mglru` selects the multi-generational LRU, `zswap` adds a compressed pool (LZ4, zsmalloc), and
    `fat` mounts the first FAT volume at /boot. `zram_mib` adds a swap area in RAM, packed with
    zstd, which fills before the disks. `huge_pages` turns transparent huge pages on or off, where
    None leaves the choice to Linux. `free_pages` ties up all memory but that, once everything else
    is set up; the initrd's files then stay in RAM for good.
    """

    prompt = "linux> "

    def __init__(self, machine: Machine, mglru: bool = False, zswap: bool = False,
                 fat: bool = False, zram_mib: int = 0, huge_pages: bool | None = None,
                 free_pages: int = 0) -> None:
        package = linux_package()
        modules = dict.fromkeys(DISK_MODULES + FAT_MODULES * fat + ZSWAP_MODULES * zswap
                                + ZRAM_MODULES * bool(zram_mib))
        files: dict[str, Content] = {
            "/init": Path(__file__).with_name("linux-init.sh").read_bytes(),
            "/bin/busybox": arm64_package("busybox-static") / "bin/busybox",
        }
        for order, module in enumerate(modules):
            files[f"/modules/{order:02}.ko"] = next(package.glob(f"lib/modules/**/{module}.ko"))

        # Linux hands arguments that it does not know to init, as variables.
        args = f"console=ttyAMA0 quiet cma=0 panic=-1 MGLRU={mglru:d} ZSWAP={zswap:d} FAT={fat:d}"
        if zram_mib:
            args += f" ZRAM_MIB={zram_mib}"
        if huge_pages is not None:
            args += f" HUGE_PAGES={'always' if huge_pages else 'never'}"
        if free_pages:
            args += f" FREE_PAGES={free_pages} rootfstype=ramfs"
        super().__init__(dataclasses.replace(
            machine, kernel=next(package.glob("boot/vmlinuz-*")), args=f"{args} {machine.args}",
            files={**files, **machine.files}))

    def counters(self) -> dict[str, int]:
        """The contents of /proc/vmstat."""
        lines = [line.split() for line in self.run("cat /proc/vmstat").splitlines()]
        return {words[0]: int(words[1]) for words in lines if len(words) == 2}
