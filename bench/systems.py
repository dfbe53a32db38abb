"""The systems that are compared, each booted with the same memory and the same disk."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from harness import Ebb, Guest, Linux, Machine
from harness.disks import MIB

from .meter import FILE_DISK

MEMORY_MIB = 128
# What Linux has free in a guest of that size, and so what Ebb is given.
PAGES = 19840
PAGES_PER_MIB = 256
# What Linux's FAT modules and a mounted volume take of that.
FAT_MIB = 2

SOFTWARE_FLAGS_CPU = "cortex-a53"
HARDWARE_FLAGS_CPU = "neoverse-n1"

# zram's size, over the memory: enough for all the data, so that Linux needs no disk.
ZRAM_TIMES_RAM = 3.5


class Size(NamedTuple):
    """A guest's memory, and the frames of it that a program can have."""

    memory_mib: int
    pages: int
    exact: bool = False  # Linux is made to have that many, instead of being known to have them


@dataclass(frozen=True)
class Setup:
    """What the command line can change about every run."""

    kernel: Path
    ebb_args: str = ""
    shrink: int = 1  # divides memory and loads alike, for a rough look in little time

    @property
    def pages(self) -> int:
        """The frames that a program can have."""
        return PAGES // self.shrink

    @property
    def memory_mib(self) -> int:
        """The guest size at which Linux has about that many free."""
        return MEMORY_MIB - (PAGES - self.pages) // PAGES_PER_MIB


@dataclass(frozen=True)
class System:
    """A kernel and its settings."""

    name: str
    cpu: str = SOFTWARE_FLAGS_CPU
    policy: str = "adaptive"
    mglru: bool = False
    zswap: bool = False
    zram: bool = False
    huge_pages: bool = False

    def boot(self, setup: Setup, machine: Machine, size: Size | None = None) -> Guest:
        """Starts the system with a machine's disks and files."""
        size = size or Size(setup.memory_mib, setup.pages)
        machine = replace(machine, cpu=self.cpu, memory=size.memory_mib)
        if is_linux(self.name):
            return self._boot_linux(machine, size)
        machine.kernel = setup.kernel
        machine.args = (f"vm.pages={size.pages} vm.policy={self.policy} vm.disk=card "
                        f"{setup.ebb_args}")
        return Ebb(machine)

    def _boot_linux(self, machine: Machine, size: Size) -> Linux:
        if not size.exact:
            # Linux keeps a program's files in its free memory, where Ebb's initrd costs it nothing.
            machine.memory += sum(file.stat().st_size for name, file in machine.files.items()
                                  if isinstance(file, Path) and name != "/bin/busybox") // MIB
        fat = len(machine.disks or []) > FILE_DISK
        machine.memory += FAT_MIB * fat
        zram_mib = round(ZRAM_TIMES_RAM * size.pages / PAGES_PER_MIB) if self.zram else 0
        return Linux(machine, mglru=self.mglru, zswap=self.zswap, zram_mib=zram_mib, fat=fat,
                     huge_pages=self.huge_pages, free_pages=size.pages if size.exact else 0)


def is_linux(system: str) -> bool:
    """Whether a system's name is one of Linux's."""
    return system.startswith("linux")


SYSTEMS = {system.name: system for system in [
    System("ebb"),
    System("ebb-hw", cpu=HARDWARE_FLAGS_CPU),
    System("ebb-classic", policy="classic"),
    System("ebb-classic-hw", cpu=HARDWARE_FLAGS_CPU, policy="classic"),
    System("linux"),
    System("linux-mglru", mglru=True),
    System("linux-zswap", zswap=True),
    System("linux-mglru-zswap", mglru=True, zswap=True),
    System("linux-zram", mglru=True, zram=True),
    System("linux-thp", mglru=True, huge_pages=True),
]}
