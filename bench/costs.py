"""What memory operations cost in instructions, and how that grows. user/bench/opcost has them.

One boot measures many operations, so a run's figures are in "parts", one for each.
"""

from dataclasses import dataclass, field

from harness import BUILD, Guest
from harness.initrd import in_bin

from .focus import run_with_focus
from .results import Figures
from .systems import Setup, Size
from .workloads import RUN_TIMEOUT_SECONDS, Workload, printed_figures

PROGRAM = in_bin([BUILD / "user/bench/opcost"])

# Memory is never short here. Below 512 MiB Linux would by default do without huge pages.
AMPLE = Size(memory_mib=1024, pages=240000)
FACTOR = 10


class Operations(Workload):
    """Each figure that the lines print is the cost of an operation."""

    def drive(self, guest: Guest) -> Figures:
        output = "".join(guest.run(line, RUN_TIMEOUT_SECONDS) for line in self.lines)
        return {"parts": {name: {"cost": cost} for name, cost in printed_figures(output).items()}}


@dataclass(frozen=True)
class Growth(Workload):
    """Each line is run with its N as the last argument, and again with ten times that."""

    counts: list[int] = field(default_factory=list)

    def drive(self, guest: Guest) -> Figures:
        parts: Figures = {}
        for line, count in zip(self.lines, self.counts, strict=True):
            small, large = (self.costs(guest, f"{line} {n}") for n in (count, FACTOR * count))
            parts |= {name: {"cost": cost, "cost_at_ten_times": large[name],
                             "growth": large[name] / cost} for name, cost in small.items()}
        return {"parts": parts}

    def costs(self, guest: Guest, line: str) -> Figures:
        """Runs a line, and returns the cost of each operation that it measures."""
        return printed_figures(guest.run(line, RUN_TIMEOUT_SECONDS))


class SweepGrowth(Growth):
    """The cost is that of the line's focus, for each page of the sweep."""

    def costs(self, guest: Guest, line: str) -> Figures:
        _, command, pages, _ = line.split()
        return {command: run_with_focus(guest, line, {})["instructions"] / int(pages)}


def operations(setup: Setup) -> list[Workload]:
    """The cost of each operation when nothing is short."""
    return [Operations("operations", ["opcost processes", "opcost memory", "opcost files"],
                       own_files=PROGRAM, size=AMPLE, must_page=False)]


def growth(setup: Setup) -> list[Workload]:
    """Calls with ample memory, and sweeps over 1.5 times the usual memory."""
    calls = {"gaps": 900, "regions": 500, "shared": 1024, "relatives": 10, "large-file": 1024}
    pages = 30000 // setup.shrink
    return [
        Growth("calls", [f"opcost {command}" for command in calls], own_files=PROGRAM, inputs={},
               size=AMPLE, must_page=False, counts=list(calls.values())),
        SweepGrowth("sweeps", [f"opcost sweep-moved-windows {pages}",
                               f"opcost sweep-beside-relatives {pages}"], own_files=PROGRAM,
                    counts=[500 // setup.shrink, 4]),
    ]
