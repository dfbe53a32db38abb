"""What Ebb aims for with its default settings, and what it reached."""

from typing import NamedTuple

from .ratios import mean_ratio, ratios
from .results import Results
from .sections import PROBE_SECTION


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


def goals(results: Results) -> list[Goal]:
    """Every goal, in the order of the report."""
    def sound(section: str) -> bool:
        """A mean of the runs that survived would flatter Ebb."""
        return not any("error" in systems.get("ebb", {})
                       for systems in results.runs.get(section, {}).values())

    def mean(section: str, name: str) -> float | None:
        return mean_ratio(results, section, "ebb", name) if sound(section) else None

    def worst(section: str, name: str) -> float | None:
        found = ratios(results, section, "ebb", name)
        return max(found.values()) if found and sound(section) else None

    def speed_up(section: str) -> float | None:
        ratio = mean(section, "seconds")
        return 1 / ratio if ratio else None

    def probe(name: str, figure: str) -> float | None:
        return (results.get(PROBE_SECTION, name, "ebb") or {}).get(figure)

    return [
        Goal("Page-ins, against Linux", mean("loads", "page_ins"), 0.70),
        Goal("Page-ins of the worst load", worst("loads", "page_ins"), 1.05),
        Goal("Page-outs", mean("loads", "page_outs"), 0.85),
        Goal("Write requests", mean("loads", "write_requests"), 0.25),
        Goal("Times as fast", speed_up("loads"), 3, at_least=True),
        Goal("Times as fast at SD speed", speed_up("sd"), 2, at_least=True),
        Goal("Disk traffic against zswap", mean("packed", "traffic"), 0.5),
        Goal("Time of the worst real program", worst("programs", "seconds"), 1),
        Goal("Page-ins of the worst real program", worst("programs", "page_ins"), 1.05),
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
        Goal("Slowest answer of the shell while thrashing, ms", probe("thrashing", "slowest_ms"),
             100),
    ]
