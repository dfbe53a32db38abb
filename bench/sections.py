"""The parts of the benchmark, and the runs that each is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .measure import measure, optimum
from .probes import PROBES
from .results import Figures
from .systems import SYSTEMS, Setup
from .workloads import Workload, memloads, programs

LINUX = ("linux", "linux-mglru")
LINUX_ZSWAP = ("linux-zswap", "linux-mglru-zswap")
OPTIMUM = "optimum"
PROBE_SECTION = "probes"


@dataclass(frozen=True)
class Run:
    """One measurement that is yet to be made."""

    section: str
    workload: str
    system: str
    make: Callable[[], Figures]


@dataclass(frozen=True)
class Section:
    """Workloads that are compared across systems."""

    name: str
    title: str
    workloads: Callable[[Setup], list[Workload]]
    systems: tuple[str, ...]
    rivals: tuple[str, ...] = LINUX  # each ratio is to the best of these
    sd_speed: bool = False
    # Runs may overlap where they mostly wait for the disk, or where only their traffic is compared.
    overlap: int = 1
    timed: bool = True

    def runs(self, setup: Setup, systems: list[str]) -> list[Run]:
        """The runs for these systems. A workload's runs follow one another, in like conditions."""
        return [Run(self.name, workload.name, system, self._maker(setup, system, workload))
                for workload in self.workloads(setup) for system in systems or self.systems
                if system != OPTIMUM or OPTIMUM in self.systems]

    def _maker(self, setup: Setup, system: str, workload: Workload) -> Callable[[], Figures]:
        if system == OPTIMUM:
            return partial(optimum, setup, workload)
        return partial(measure, setup, SYSTEMS[system], workload, self.sd_speed)


SECTIONS = {section.name: section for section in [
    Section("loads", "The seven loads", memloads,
            ("ebb", "ebb-hw", "ebb-classic", "ebb-classic-hw", *LINUX, OPTIMUM)),
    Section("programs", "Real programs, and two loads at once", programs, ("ebb", *LINUX)),
    Section("sd", "At the speed of an SD card", memloads, ("ebb", *LINUX),
            sd_speed=True, overlap=3),
    Section("packed", "Data that packs 3 to 1, against zswap",
            partial(memloads, options="--packing 3"), ("ebb", *LINUX_ZSWAP), rivals=LINUX_ZSWAP,
            overlap=2, timed=False),
]}


def probe_runs(setup: Setup) -> list[Run]:
    """The runs of the section in which Ebb has no rival."""
    return [Run(PROBE_SECTION, name, "ebb", partial(probe, setup))
            for name, probe in PROBES.items()]
