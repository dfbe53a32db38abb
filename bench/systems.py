"""The systems that are compared, each booted with the same memory and the same disk."""

from dataclasses import dataclass, replace
from pathlib import Path

from harness import Ebb, Guest, Linux, Machine
from harness.disks import MIB

from .meter import FILE_DISK

MEMORY_MIB = 128
# What Linux has free in a guest of that size, and so what Ebb is given.
PAGES = 19840
PAGES_PER_MIB = 256

SOFTWARE_FLAGS_CPU = "cortex-a53"
HARDWARE_FLAGS_CPU = "neoverse-n1"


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

    def boot(self, setup: Setup, machine: Machine) -> Guest:
        """Starts the system with a machine's disks and files."""
        machine = replace(machine, cpu=self.cpu, memory=setup.memory_mib)
        if is_linux(self.name):
            # Linux keeps a program's files in its free memory, where Ebb's initrd costs it nothing.
            machine.memory += sum(file.stat().st_size for name, file in machine.files.items()
                                  if isinstance(file, Path) and name != "/bin/busybox") // MIB
            return Linux(machine, mglru=self.mglru, zswap=self.zswap,
                         fat=len(machine.disks or []) > FILE_DISK)
        machine.kernel = setup.kernel
        machine.args = f"vm.pages={setup.pages} vm.policy={self.policy} {setup.ebb_args}"
        return Ebb(machine)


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
]}
