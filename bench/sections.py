"""The parts of the benchmark: which loads run on which systems, and what Ebb aims for."""

from dataclasses import dataclass
from pathlib import Path

from . import jobs, loads
from .meter import MODELS
from .probes import PROBES
from .systems import AMPLE, SETUPS, UNTUNED
from .workload import Workload

HELD_OUT = [name for name, job in jobs.MORE_JOBS.items() if job.held_out]
LRUS = ("mglru", "lru")

# No load should take longer than this, over the best Linux.
WORST_AIM = 1.05
MEAN_AIMS = {"card": 0.6, "ssd": 0.7}


@dataclass(frozen=True)
class Section:
    """Workloads that are reported together."""

    name: str
    title: str
    loads: list[Workload]
    rivals: tuple[str, ...] = ()  # each ratio is to the best of these
    modelled: bool = True  # Ebb runs once for each model, and the figures are modelled seconds
    real: bool = False

    def systems(self) -> list[str]:
        """Those that each load runs on, in order. The first one's answer is taken as right."""
        variants = [f"-{model}" for model in MODELS] if self.modelled else [""]
        ours = [kernel + variant for kernel in ("ebb", "base") for variant in variants]
        return [AMPLE, *ours, *self.rivals, UNTUNED] if self.real else [*self.rivals, *ours]


def every_section(scale: int, throttle: bool, cache: Path) -> list[Section]:
    """In the order of the report. The arguments are for the real jobs."""
    return [
        Section("jobs", "Debian's programs",
                jobs.workloads(jobs.JOBS, scale, throttle, cache), SETUPS, real=True),
        Section("more-jobs", "More of Debian's programs",
                jobs.workloads(jobs.MORE_JOBS, scale, throttle, cache), SETUPS, real=True),
        Section("everyday", "Everyday loads", loads.EVERYDAY_LOADS, LRUS),
        Section("loads", "The seven loads", loads.SEVEN_LOADS, LRUS),
        Section("costs", "Instructions for an operation", loads.OPERATIONS, ("mglru",),
                modelled=False),
        Section("growth", "Growth of a cost, at ten times the N", loads.GROWTH, modelled=False),
        Section("probes", "Probes", PROBES, modelled=False),
    ]
