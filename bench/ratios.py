"""Compares a system with the best of its rivals, separately for each workload and quantity."""

import math
import statistics

from .results import Figures, Results
from .sections import SECTIONS


def quantity(figures: Figures | None, name: str) -> float | None:
    """A figure of a run, or None if there is none.

    "traffic" is pages in both directions, and "focus_NAME" is a figure of the load's focus.
    """
    if figures and name.startswith("focus_"):
        return quantity(figures.get("focus"), name.removeprefix("focus_"))
    if figures and name == "traffic" and "page_outs" in figures:
        return float(figures["page_ins"] + figures["page_outs"])
    return figures.get(name) if figures else None


def ratios(results: Results, section: str, system: str, name: str) -> dict[str, float]:
    """By row, the system's figure over the lowest of the rivals'. Lower is better."""
    found = {}
    for row in results.rows(section):
        own = quantity(results.in_row(section, row, system), name)
        rivals = [figure for rival in SECTIONS[section].rivals
                  if (figure := quantity(results.in_row(section, row, rival), name)) is not None]
        if own is not None and rivals:
            found[row] = _ratio(own, min(rivals))
    return found


def mean_ratio(results: Results, section: str, system: str, name: str) -> float | None:
    """The geometric mean of those ratios."""
    found = ratios(results, section, system, name)
    return statistics.geometric_mean(found.values()) if found else None


def _ratio(own: float, rival: float) -> float:
    if not rival:
        return math.inf if own else 1
    # A count of 0 is taken as 1, or one workload would make the whole mean 0.
    return (own or 1) / rival
