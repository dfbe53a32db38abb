"""The everyday loads: their sizes, files and disks. user/bench/everyday says what each does."""

from dataclasses import dataclass, field

from harness import BUILD, SD_SPEED, Guest, Linux
from harness.initrd import in_bin

from .focus import Speeds, run_with_focus
from .meter import FILE_DISK, SWAP_DISK, metered
from .results import Figures
from .systems import PAGES_PER_MIB, Setup
from .volume import INPUT_FILE, small_files
from .workloads import RUN_TIMEOUT_SECONDS, Workload

PROGRAM = in_bin([BUILD / "user/bench/everyday"])

HOT_FILE_MIB = 40
BUILD_HEADERS = 100

SWAP_ON_A_CARD = {SWAP_DISK: SD_SPEED}
ALL_ON_CARDS = {SWAP_DISK: SD_SPEED, FILE_DISK: SD_SPEED}
FILES_ON_A_SLOW_STICK = {FILE_DISK: {"bps-write": 2_000_000}}


@dataclass(frozen=True)
class FocusedLoad(Workload):
    """A load that marks the part that it is about."""

    speeds: Speeds = field(default_factory=dict)

    def drive(self, guest: Guest) -> Figures:
        """Runs the load, and returns the figures of its focus."""
        return {"focus": run_with_focus(guest, self.lines[0], self.speeds)}


class SwapoffLoad(FocusedLoad):
    """Here the focus is a command of the shell, while the program holds its heap."""

    def drive(self, guest: Guest) -> Figures:
        guest.start(f"{self.lines[0]} &")
        process = guest.expect(r"process (\d+) is holding\r*\n", RUN_TIMEOUT_SECONDS)[1]
        with metered(guest) as focus:
            guest.run("swapoff /dev/vda" if isinstance(guest, Linux) else "swapoff vda",
                      RUN_TIMEOUT_SECONDS)
        guest.run(f"kill -USR1 {process}; wait")
        return {"focus": focus}


def everyday_loads(setup: Setup) -> list[Workload]:
    """The sizes are in pages, for a machine that has 19,840."""
    def scaled(size: int) -> int:
        return size // setup.shrink

    def large_file(mib: int) -> dict[int, int]:
        return {INPUT_FILE: scaled(mib * PAGES_PER_MIB)}

    def load(name: str, sizes: list[int], counts: str = "", inputs: dict[int, int] | None = None,
             speeds: Speeds | None = None, swap_mib: int = 512,
             kind: type[FocusedLoad] = FocusedLoad) -> Workload:
        line = " ".join(["everyday", name, *(str(scaled(size)) for size in sizes), counts])
        return kind(name, [line.strip()], own_files=PROGRAM, inputs=inputs,
                    swap_mib=scaled(swap_mib), speeds=speeds or {})

    return [
        load("read", [10000], inputs=large_file(150)),
        load("read-busy", [10000], inputs=large_file(150)),
        load("copy", [10000], inputs=large_file(150)),
        load("stream", [10000], inputs=large_file(150)),
        load("small-files", [10000, 5000], inputs=small_files(scaled(5000))),
        load("hot-file", [18000], "10", large_file(HOT_FILE_MIB)),
        load("fsync", [6000, 250], inputs={}, speeds=FILES_ON_A_SLOW_STICK),
        load("slow-writer", [25000, 30000], inputs={}, speeds=FILES_ON_A_SLOW_STICK),
        load("periodic", [26000, 500], "2000 7", speeds=SWAP_ON_A_CARD),
        load("wake", [24000, 8000], speeds=SWAP_ON_A_CARD),
        load("swapoff", [24000, 8000], kind=SwapoffLoad),
        load("aged-swap", [28000, 24000], swap_mib=48),
        load("collector", [25600]),
        load("snapshot", [24000, 30000]),
        load("build", [6000, 48, 11000], inputs=large_file(12) | small_files(BUILD_HEADERS + 48)),
        load("server", [20000], inputs=large_file(24), speeds=ALL_ON_CARDS),
        load("unequal", [20000, 5000]),
    ]


def loads_on_slow_disks(setup: Setup) -> list[Workload]:
    """Those in which somebody waits."""
    return [load for load in everyday_loads(setup) if isinstance(load, FocusedLoad) and load.speeds]
