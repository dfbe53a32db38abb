"""What Ebb aims for with its default settings, and what it reached."""

from collections.abc import Iterable
from typing import NamedTuple

from .everyday import HOT_FILE_MIB
from .ordinary import HEAVY, MODERATE, names_at
from .ratios import mean_ratio, quantity, ratios
from .results import Results
from .sections import PROBE_SECTION
from .systems import PAGES_PER_MIB

# The everyday loads whose files are not worth a single page of the heap.
USED_ONCE = ("read", "read-busy", "copy", "stream", "small-files")


class Goal(NamedTuple):
    """A bound on one figure. The figure is None if it was not measured."""

    what: str
    measured: float | None
    bound: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        """Whether the figure is within the bound."""
        if self.measured is None:
            return False
        return self.measured >= self.bound if self.at_least else self.measured <= self.bound


class EbbFigures(NamedTuple):
    """Ebb's figures in one section. Each is None unless all that it needs was measured."""

    results: Results
    section: str

    def mean(self, name: str) -> float | None:
        """The geometric mean of the ratios to Linux."""
        return mean_ratio(self.results, self.section, "ebb", name) if self._sound() else None

    def worst(self, name: str, rows: Iterable[str] = ()) -> float | None:
        """The highest of those ratios, in these rows or else in all."""
        found = ratios(self.results, self.section, "ebb", name)
        return self._highest(map(found.get, rows or found))

    def most(self, name: str, rows: Iterable[str] = ()) -> float | None:
        """The same for a figure as it is."""
        return self._highest(self.own(row, name) for row in rows or self.results.rows(self.section))

    def ratio(self, workload: str, name: str) -> float | None:
        """One of those ratios."""
        return ratios(self.results, self.section, "ebb", name).get(workload)

    def own(self, workload: str, name: str) -> float | None:
        """A figure as it is."""
        return quantity(self.results.in_row(self.section, workload, "ebb"), name)

    def _highest(self, figures: Iterable[float | None]) -> float | None:
        measured = [figure for figure in figures if figure is not None]
        return max(measured) if measured and self._sound() else None

    def _sound(self) -> bool:
        """A mean of the runs that survived would flatter Ebb."""
        return not any("error" in systems.get("ebb", {})
                       for systems in self.results.runs.get(self.section, {}).values())


def goals(results: Results) -> list[Goal]:
    """Every goal, in the order of the report."""
    return [*_everyday_goals(results), *_paging_goals(results), *_compression_goals(results),
            *_cost_goals(results), *_probe_goals(results)]


def _everyday_goals(results: Results) -> list[Goal]:
    loads, waits = EbbFigures(results, "everyday"), EbbFigures(results, "waits")
    hot_file_pages = HOT_FILE_MIB * PAGES_PER_MIB // results.about["shrink"]

    def pages_a_request(workload: str, pages: str, requests: str) -> float | None:
        return _over(loads.own(workload, pages), loads.own(workload, requests))

    return [
        Goal("Everyday loads: board time (a model), against Linux",
             loads.mean("board_seconds"), 0.7),
        Goal("Board time of the worst everyday load", loads.worst("board_seconds"), 1.05),
        Goal("Most heap pages swapped out for files that are used once",
             loads.most("swap_page_outs", USED_ONCE), 300),
        Goal("Times that `hot-file` is read from the disk",
             _over(loads.own("hot-file", "file_page_ins"), hot_file_pages), 3),
        Goal("Slowest append beside `fsync`, ms", waits.own("fsync", "worst_ms"), 250),
        Goal("Time to page beside `slow-writer`, over alone",
             waits.own("slow-writer", "slowdown"), 2.5),
        Goal("Lateness of `periodic`, against Linux", waits.ratio("periodic", "worst_ms"), 1),
        Goal("Read requests to `wake`, against Linux",
             loads.ratio("wake", "focus_read_requests"), 1),
        Goal("Pages a read during `swapoff`",
             pages_a_request("swapoff", "focus_page_ins", "focus_read_requests"), 16,
             at_least=True),
        Goal("Pages a write to `aged-swap`",
             pages_a_request("aged-swap", "focus_page_outs", "focus_write_requests"), 8,
             at_least=True),
    ]


def _paging_goals(results: Results) -> list[Goal]:
    loads, programs, sd = (EbbFigures(results, section) for section in ("loads", "programs", "sd"))
    return [
        Goal("Seven loads: page-ins, against Linux", loads.mean("page_ins"), 0.62),
        Goal("Page-ins of the worst load", loads.worst("page_ins"), 1.05),
        Goal("Seven loads: page-outs", loads.mean("page_outs"), 0.85),
        Goal("Seven loads: write requests", loads.mean("write_requests"), 0.25),
        Goal("Seven loads: instructions", loads.mean("instructions"), 0.35),
        Goal("Times as fast at SD speed", _over(1, sd.mean("seconds")), 2, at_least=True),
        Goal("Board time of the worst real program", programs.worst("board_seconds"), 1),
        Goal("Page-ins of the worst real program", programs.worst("page_ins"), 1.05),
    ]


def _compression_goals(results: Results) -> list[Goal]:
    zram = EbbFigures(results, "zram")
    return [
        Goal(f"Worst board time against zram, at {HEAVY} times RAM",
             zram.worst("board_seconds", names_at(HEAVY)), 0.6),
        Goal(f"Worst board time against zram, at {MODERATE} times RAM",
             zram.worst("board_seconds", names_at(MODERATE)), 1),
        Goal("Disk traffic against zswap", EbbFigures(results, "packed").mean("traffic"), 0.5),
        Goal("Instructions for data that does not pack, over `vm.compress=0`",
             EbbFigures(results, PROBE_SECTION).own("incompressible", "worst"), 1.03),
    ]


def _cost_goals(results: Results) -> list[Goal]:
    costs = EbbFigures(results, "costs")
    return [
        Goal("Cost of an operation, against Linux with 4 KiB pages", costs.mean("cost"), 0.65),
        Goal("Cost of the worst operation", costs.worst("cost"), 1.25),
        Goal("Worst growth of a cost, at ten times the N",
             EbbFigures(results, "growth").most("growth"), 1.6),
    ]


def _probe_goals(results: Results) -> list[Goal]:
    probe = EbbFigures(results, PROBE_SECTION).own
    return [
        Goal("Page-ins of `demo`, over the classic policy's", probe("demo", "ratio"), 1.05),
        Goal("Time per fault at ten times the size, loop", probe("scale-loop", "growth"), 1.25),
        Goal("Time per fault at ten times the size, uniform",
             probe("scale-uniform", "growth"), 1.25),
        Goal("Metadata, over 1.2% of RAM plus 16 bytes a swapped page",
             probe("metadata", "share_of_allowance"), 1),
        Goal("Zero-fill rate of two cores, over one", probe("two-cores", "speed_up"), 1.7,
             at_least=True),
        Goal("QEMU's ceiling for that", probe("two-cores", "ceiling"), 1.7, at_least=True),
        Goal("Seconds from last progress to the kill", probe("out-of-memory", "seconds"), 5),
        Goal("Kills that it took", probe("out-of-memory", "kills"), 1),
        Goal("Seconds until a leak without swap is killed", probe("leak", "seconds"), 45),
        Goal("Bystanders killed in place of a hog", probe("victim", "bystanders_killed"), 0),
        Goal("Slowest answer of the shell while thrashing, ms", probe("thrashing", "slowest_ms"),
             100),
    ]


def _over(dividend: float | None, divisor: float | None) -> float | None:
    return dividend / divisor if dividend is not None and divisor else None
