"""The parts of the benchmark, and the runs that each is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .costs import growth, operations
from .everyday import everyday_loads, loads_on_slow_disks
from .measure import measure, optimum
from .ordinary import ordinary_programs
from .probes import PROBES
from .results import Figures
from .systems import SYSTEMS, Setup
from .workloads import Workload, memloads, memloads_at_sd_speed, programs

LINUX = ("linux", "linux-mglru")
OPTIMUM = "optimum"
PROBE_SECTION = "probes"

TRAFFIC = ("page_ins", "page_outs", "read_requests", "write_requests")
COUNTS = ("board_seconds", "instructions", *TRAFFIC)

# Counts hardly depend on how busy the host is, and timed runs mostly wait for a slow disk.
OVERLAP = 2


@dataclass(frozen=True)
class Run:
    """One measurement that is yet to be made."""

    section: str
    workload: str
    system: str
    make: Callable[[], Figures]
    overlap: int = 1  # how many such runs may go on at once


@dataclass(frozen=True)
class Section:
    """Workloads that are compared across systems."""

    name: str
    title: str
    workloads: Callable[[Setup], list[Workload]]
    systems: tuple[str, ...]
    rivals: tuple[str, ...] = LINUX  # each ratio is to the best of these
    quantities: tuple[str, ...] = COUNTS  # the columns of its table, the weightiest first
    timed: bool = False  # the guest's clock is the host's, so instructions are not counted

    def runs(self, setup: Setup, systems: list[str]) -> list[Run]:
        """The runs for these systems. A workload's runs follow one another, in like conditions."""
        return [Run(self.name, workload.name, system, self._maker(setup, system, workload),
                    OVERLAP)
                for workload in self.workloads(setup) for system in systems or self.systems
                if system != OPTIMUM or OPTIMUM in self.systems]

    def _maker(self, setup: Setup, system: str, workload: Workload) -> Callable[[], Figures]:
        if system == OPTIMUM:
            return partial(optimum, setup, workload)
        return partial(measure, setup, SYSTEMS[system], workload, self.timed)


SECTIONS = {section.name: section for section in [
    Section("everyday", "Everyday loads", everyday_loads, ("ebb", *LINUX)),
    Section("loads", "The seven loads", memloads,
            ("ebb", "ebb-hw", "ebb-classic", *LINUX, OPTIMUM)),
    Section("programs", "Real programs, and two loads at once", programs, ("ebb", *LINUX)),
    Section("zram", "Ordinary data, against zram", ordinary_programs, ("ebb", "linux-zram"),
            rivals=("linux-zram",)),
    Section("packed", "Data that packs 3 to 1, against zswap",
            partial(memloads, options="--packing 3"), ("ebb", "linux-zswap"),
            rivals=("linux-zswap", "linux-mglru-zswap")),
    Section("costs", "The cost of an operation", operations, ("ebb", "linux-mglru", "linux-thp"),
            quantities=("cost",)),
    Section("growth", "How costs grow", growth, ("ebb", "linux-mglru", "linux-thp"),
            quantities=("cost", "cost_at_ten_times", "growth")),
    Section("sd", "At the speed of an SD card", memloads_at_sd_speed, ("ebb", *LINUX),
            quantities=("seconds", *TRAFFIC), timed=True),
    Section("waits", "Everyday loads: waits on slow disks", loads_on_slow_disks, ("ebb", *LINUX),
            quantities=("worst_ms", *TRAFFIC), timed=True),
]}


def probe_runs(setup: Setup) -> list[Run]:
    """The runs of the section in which Ebb has no rival."""
    return [Run(PROBE_SECTION, name, "ebb", partial(probe, setup))
            for name, probe in PROBES.items()]
