"""What the systems are asked to do. The same lines are typed into either shell."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness import BUILD, SD_SPEED, Guest, debian_files
from harness.initrd import Content, in_bin

from .results import Figures
from .systems import Setup, Size
from .volume import Inputs

# Generous, because it only matters when something is broken or the host is overloaded.
RUN_TIMEOUT_SECONDS = 1200

LOADS = ("loop", "reread", "zipf", "uniform", "hotscan", "shift", "stride")
LOAD_KIB = 128 * 1024
SCRIPTS = Path(__file__).with_name("programs")

FIGURE = re.compile(r"^figure (\S+) (\S+)$", re.MULTILINE)


@dataclass(frozen=True)
class Workload:
    """Shell lines, and what they need in the initrd and on the disks."""

    name: str
    lines: list[str]
    packages: tuple[str, ...] = ()
    own_files: dict[str, Content] = field(default_factory=dict)
    inputs: Inputs | None = None  # the files of /boot; with None there is no such disk
    size: Size | None = None  # None is the usual machine
    must_page: bool = True
    swap_mib: int = 512
    swap_speed: dict[str, int] = field(default_factory=dict)

    def files(self) -> dict[str, Content]:
        """Everything for the initrd. Debian's packages are fetched only now."""
        return debian_files(*self.packages) | self.own_files

    def drive(self, guest: Guest) -> Figures:
        """Runs the workload, and returns any figures that only it can collect."""
        for line in self.lines:
            guest.run(line, RUN_TIMEOUT_SECONDS)
        return {}


def printed_figures(output: str) -> Figures:
    """What a program of user/bench has measured itself."""
    return {name: float(value) for name, value in FIGURE.findall(output)}


def memloads(setup: Setup, options: str = "") -> list[Workload]:
    """The seven loads."""
    size = LOAD_KIB // setup.shrink
    return [Workload(load, [f"memload {load} --size {size}K {options}".strip()]) for load in LOADS]


def memloads_at_sd_speed(setup: Setup) -> list[Workload]:
    """The same, swapping to a disk as slow as a card."""
    return [replace(load, swap_speed=SD_SPEED) for load in memloads(setup)]


def programs(setup: Setup) -> list[Workload]:
    """Debian's programs at about 1.5 times the memory, and two different loads at once."""
    kib = setup.pages * 4 * 3 // 2
    return [
        Workload("sqlite3", ["sqlite3 -bail :memory: 'PRAGMA temp_store = MEMORY' "
                             f"'.parameter set $rows {kib}' '.read /bench/orders.sql'"],
                 ("sqlite3",), {"/bench/orders.sql": SCRIPTS / "orders.sql"}),
        Workload("lua5.4", [f"lua5.4 /bench/matrix.lua {kib // 8}"],
                 ("lua5.4",), {"/bench/matrix.lua": SCRIPTS / "matrix.lua"}),
        Workload("sort", [f"busybox sh -c 'random_lines {kib // 4} 4000 | busybox sort | "
                          "busybox md5sum'"],
                 ("busybox-static",), in_bin([BUILD / "user/tests/random_lines"])),
        Workload("loop+zipf", [f"memload loop --size {kib // 2}K &",
                               f"memload zipf --size {kib // 2}K --passes 2", "wait"]),
    ]
