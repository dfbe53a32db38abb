"""The measurements, kept in a JSON file that is rewritten as each one arrives."""

import json
import threading
from pathlib import Path
from typing import Any

# Figures by name. A run that failed has "error" instead.
Figures = dict[str, Any]


class Results:
    """runs[section][workload][system] holds the figures of one run."""

    def __init__(self, path: Path, about: dict[str, Any]) -> None:
        self.path = path
        self.about = about
        self.runs: dict[str, dict[str, dict[str, Figures]]] = {}
        self._lock = threading.Lock()

    @classmethod
    def load(cls, path: Path) -> "Results":
        """Reads the results of an earlier run."""
        saved = json.loads(path.read_text())
        results = cls(path, saved["about"])
        results.runs = saved["runs"]
        return results

    def get(self, section: str, workload: str, system: str) -> Figures | None:
        """A run's figures, if it was made and succeeded."""
        return _succeeded(self.runs.get(section, {}).get(workload, {}).get(system))

    def rows(self, section: str) -> dict[str, dict[str, Figures]]:
        """A section's figures by row and system. A run is one row, or one for each of its parts."""
        rows: dict[str, dict[str, Figures]] = {}
        for workload, systems in self.runs.get(section, {}).items():
            for system, figures in systems.items():
                for row, part in figures.get("parts", {workload: figures}).items():
                    rows.setdefault(row, {})[system] = part
        return rows

    def in_row(self, section: str, row: str, system: str) -> Figures | None:
        """A system's figures in one of those rows, if it has any."""
        return _succeeded(self.rows(section).get(row, {}).get(system))

    def add(self, section: str, workload: str, system: str, figures: Figures) -> None:
        """Records a run and saves everything."""
        with self._lock:
            self.runs.setdefault(section, {}).setdefault(workload, {})[system] = figures
            unfinished = self.path.with_suffix(".new")
            unfinished.write_text(json.dumps({"about": self.about, "runs": self.runs}, indent=1))
            unfinished.replace(self.path)

    def failures(self) -> list[str]:
        """A line for each run that failed, and for each workload whose answers differ."""
        lines = []
        for section, workloads in self.runs.items():
            for workload, systems in workloads.items():
                lines += [f"{section} {workload} on {system}: {figures['error'].splitlines()[0]}"
                          for system, figures in systems.items() if "error" in figures]
                if len({run["answer"] for run in systems.values() if "answer" in run}) > 1:
                    lines.append(f"{section} {workload}: the systems' answers differ")
        return lines


def _succeeded(figures: Figures | None) -> Figures | None:
    return figures if figures and "error" not in figures else None
