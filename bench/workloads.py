"""What the systems are asked to do. The same lines are typed into either shell."""

from dataclasses import dataclass, field
from pathlib import Path

from harness import BUILD, debian_files
from harness.initrd import Content, in_bin

from .systems import Setup

LOADS = ("loop", "reread", "zipf", "uniform", "hotscan", "shift", "stride")
LOAD_KIB = 128 * 1024
SCRIPTS = Path(__file__).with_name("programs")


@dataclass(frozen=True)
class Workload:
    """Shell lines, and what they need in the initrd."""

    name: str
    lines: list[str]
    packages: tuple[str, ...] = ()
    own_files: dict[str, Content] = field(default_factory=dict)

    def files(self) -> dict[str, Content]:
        """Everything for the initrd. Debian's packages are fetched only now."""
        return debian_files(*self.packages) | self.own_files


def memloads(setup: Setup, options: str = "") -> list[Workload]:
    """The seven loads."""
    size = LOAD_KIB // setup.shrink
    return [Workload(load, [f"memload {load} --size {size}K {options}".strip()]) for load in LOADS]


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
