"""Debian's Linux as a guest: the oracle for tests and the rival in benchmarks."""

import dataclasses
import functools
import lzma
import re
from collections.abc import Iterable
from pathlib import Path

from .guest import Guest
from .initrd import Content
from .machine import Machine
from .paths import arm64_package, linux_package

INIT = Path(__file__).with_name("linux-init.sh")
DISK_MODULES = ["virtio_mmio", "virtio_blk"]
FAT_MODULES = ["vfat", "nls_cp437", "nls_ascii", "nls_utf8"]
EROFS_MODULES = ["crc32c_generic", "erofs"]


class Linux(Guest):
    """Linux on virt, with busybox, swapping to each signed virtio-mmio disk.

    The first volume for which it has the modules is mounted at /boot; `fat` adds those for FAT.
    The machine's `root` shows beneath the initrd, as on Ebb.
    """

    prompt = "linux> "

    def __init__(self, machine: Machine, fat: bool = False, modules: Iterable[str] = (),
                 wait: bool = True) -> None:
        package = linux_package()
        files: dict[str, Content] = {
            "/init": INIT.read_bytes(),
            "/bin/busybox": arm64_package("busybox-static") / "bin/busybox",
        }
        wanted = _load_order(package, [*DISK_MODULES, *FAT_MODULES * fat,
                                       *EROFS_MODULES * bool(machine.root), *modules])
        for order, module in enumerate(wanted):
            files[f"/modules/{order:02}.ko"] = _module(package, module)

        super().__init__(dataclasses.replace(
            machine, kernel=next(package.glob("boot/vmlinuz-*")),
            args=f"console=ttyAMA0 quiet cma=0 panic=-1 {machine.args}",
            files={**files, **machine.files}), wait)

    def counters(self) -> dict[str, int]:
        """The contents of /proc/vmstat."""
        lines = [line.split() for line in self.run("cat /proc/vmstat").splitlines()]
        return {words[0]: int(words[1]) for words in lines if len(words) == 2}


@functools.cache
def _module(package: Path, name: str) -> bytes:
    path = next(package.glob(f"lib/modules/**/{name}.ko*"))
    return lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()


def _load_order(package: Path, names: Iterable[str]) -> list[str]:
    """The modules, each after those that it depends on."""
    order = []
    for name in names:
        depends, = re.findall(rb"\0depends=([^\0]*)", _module(package, name))
        order += [*_load_order(package, filter(None, depends.decode().split(","))), name]
    return list(dict.fromkeys(order))
