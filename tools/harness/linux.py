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


class Linux(Guest):
    """Linux on virt, with busybox, swapping to each signed virtio-mmio disk.

    `mglru` selects the multi-generational LRU, `zswap` adds a compressed pool (LZ4, zsmalloc), and
    `fat` mounts the first FAT volume at /boot.
    """

    prompt = "linux> "

    def __init__(self, machine: Machine, mglru: bool = False, zswap: bool = False,
                 fat: bool = False) -> None:
        package = linux_package()
        modules = DISK_MODULES + FAT_MODULES * fat + ZSWAP_MODULES * zswap
        files: dict[str, Content] = {
            "/init": Path(__file__).with_name("linux-init.sh").read_bytes(),
            "/bin/busybox": arm64_package("busybox-static") / "bin/busybox",
        }
        for order, module in enumerate(modules):
            files[f"/modules/{order:02}.ko"] = next(package.glob(f"lib/modules/**/{module}.ko"))

        # Linux hands arguments that it does not know to init, as variables.
        args = f"console=ttyAMA0 quiet cma=0 panic=-1 MGLRU={mglru:d} ZSWAP={zswap:d} FAT={fat:d}"
        super().__init__(dataclasses.replace(
            machine, kernel=next(package.glob("boot/vmlinuz-*")), args=f"{args} {machine.args}",
            files={**files, **machine.files}))

    def counters(self) -> dict[str, int]:
        """The contents of /proc/vmstat."""
        lines = [line.split() for line in self.run("cat /proc/vmstat").splitlines()]
        return {words[0]: int(words[1]) for words in lines if len(words) == 2}
