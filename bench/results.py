"""The stored runs that belong to one set of options, and the ratios between them."""

import statistics
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from .meter import MODELS, Figures, seconds
from .sections import Section
from .store import Store, digest
from .systems import AMPLE, UNTUNED, System
from .workload import Workload

# A set-up is cut off once it has taken this much longer than the best so far, in both models.
HOPELESS = 1.15


class Row(NamedTuple):
    """One load's figures. None stands for one that was not measured."""

    name: str
    ebb: float | None
    linux: float | None  # the best
    setup: str = ""  # which that is
    base: float | None = None
    untuned: float | None = None
    ample: float | None = None

    def over(self, column: str) -> float | None:
        """Ebb's figure over another."""
        other = getattr(self, column)
        return self.ebb / other if self.ebb is not None and other else None


def mean_and_worst(rows: Iterable[Row], column: str) -> tuple[float, float] | None:
    """The geometric mean of the ratios, and the highest. Those of some rows only could flatter."""
    found = [row.over(column) for row in rows]
    ratios = [ratio for ratio in found if ratio]
    return (statistics.geometric_mean(ratios), max(ratios)) if found and ratios == found else None


class Results:
    """A store, seen through the systems' names."""

    def __init__(self, store: Store, systems: Mapping[str, System], qemu: str) -> None:
        self.systems = systems
        self._store = store
        self._qemu = qemu
        self._system_keys = {name: system.key() for name, system in systems.items()}
        self._load_keys: dict[str, str] = {}

    def _key(self, load: Workload, system: str) -> str:
        if load.name not in self._load_keys:
            self._load_keys[load.name] = load.key()
        parts = self._qemu, self._load_keys[load.name], self._system_keys[system]
        return f"{load.name}-{digest(parts)}"

    def add(self, load: Workload, system: str, run: Figures) -> None:
        """Saves a run."""
        self._store.add(self._key(load, system), run)

    def attempts(self, load: Workload, system: str) -> list[Figures]:
        """All of its runs, failed or not."""
        return self._store.get(self._key(load, system)) if system in self.systems else []

    def runs(self, section: Section, load: Workload, system: str) -> list[Figures]:
        """The same, but a run whose answer differs from the first system's has failed."""
        answers = (run["answer"] for name in section.systems()
                   for run in self.attempts(load, name) if "answer" in run)
        right = next(answers, None)
        return [run if run.get("answer", right) == right else {"error": "its answer differs"}
                for run in self.attempts(load, system)]

    def median(self, section: Section, load: Workload, system: str,
               figure: Callable[[Figures], float]) -> float | None:
        """A figure over a system's runs, or None if there are none, or one failed or was killed."""
        runs = self.runs(section, load, system)
        if not runs or any("error" in run or "out_of_memory" in run for run in runs):
            return None
        return statistics.median(map(figure, runs))

    def row(self, section: Section, load: Workload, name: str, variant: str,
            figure: Callable[[Figures], float]) -> Row:
        """A figure on each system."""
        def median(system: str) -> float | None:
            return self.median(section, load, system, figure)

        best, setup = min(((found, rival) for rival in section.rivals
                           if (found := median(rival)) is not None), default=(None, ""))
        return Row(name, median(f"ebb{variant}"), best, setup,
                   *map(median, (f"base{variant}", UNTUNED, AMPLE)))

    def timed_row(self, section: Section, load: Workload, model: str) -> Row:
        """A load's seconds in a model."""
        return self.row(section, load, load.name, f"-{model}", lambda run: seconds(run, model))

    def limits(self, section: Section, load: Workload, system: str) -> dict[str, float]:
        """The seconds, by model, beyond which a run of this system is of no interest."""
        if not section.real or system not in section.rivals:
            return {}
        return {model: HOPELESS * best for model in MODELS
                if (best := self.timed_row(section, load, model).linux)}

    def lacks(self, section: Section, load: Workload, system: str, wanted: int) -> bool:
        """Whether another run is needed. Of Linux's set-ups, only near rivals are repeated."""
        runs = [run for run in self.attempts(load, system) if "error" not in run]
        limits = self.limits(section, load, system)
        hopeless = limits and all(seconds(run, model) > limit
                                  for run in runs for model, limit in limits.items())
        once = hopeless or system in (AMPLE, UNTUNED)
        return len(runs) < (1 if once else wanted)
