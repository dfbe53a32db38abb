"""The results as Markdown: in full, and as the summary that is published."""

import math
from typing import NamedTuple

from .goals import Goal, goals
from .markdown import table
from .ratios import mean_ratio, quantity, ratios
from .results import Results
from .sections import OPTIMUM, SECTIONS, Section
from .systems import SYSTEMS


class Column(NamedTuple):
    """How a quantity is shown."""

    title: str
    decimals: int = 0
    unit: float = 1

    def format(self, figure: float) -> str:
        """The figure in this column's unit."""
        return f"{figure / self.unit:,.{self.decimals}f}"


COLUMNS = {
    "board_seconds": Column("Board time (a model), s", decimals=1),
    "instructions": Column("Instructions, millions", unit=1e6),
    "page_ins": Column("Page-ins"),
    "page_outs": Column("Page-outs"),
    "read_requests": Column("Read requests"),
    "write_requests": Column("Write requests"),
    "worst_ms": Column("Worst wait, ms"),
    "seconds": Column("Seconds", decimals=1),
    "cost": Column("Instructions"),
    "cost_at_ten_times": Column("At ten times the N"),
    "growth": Column("Growth", decimals=2),
}

# The comparisons that are published, by section.
HEADLINES = {
    "everyday": "everyday loads: files, builds, servers, and small programs beside a large one",
    "loads": "patterns of reference, such as loops and random ones, over 1.65 times RAM",
    "zram": "runs of Debian's programs on ordinary data, against zram with zstd",
}


def report(results: Results) -> str:
    """The goals, every system's figures for each section that was run, and whatever failed."""
    parts = [_conditions(results), _goal_table(goals(results))]
    for section in SECTIONS.values():
        if section.name in results.runs:
            parts += [f"### {section.title}", _full_table(results, section)]
    return _page(results, parts)


def summary(results: Results, picture: str) -> str:
    """What is published: the headlines, their picture, the goals that were missed, and failures."""
    parts = [_headline_table(results), f"![Ebb's board time over Linux's, by load]({picture})"]
    if cost := mean_ratio(results, "costs", "ebb", "cost"):
        parts.append("With memory to spare, system calls, faults and forks take "
                     f"{cost:.2f} of Linux's instructions.")
    measured = [goal for goal in goals(results) if goal.measured is not None]
    missed = [goal for goal in measured if not goal.met]
    parts.append(f"{_conditions(results)}\nEbb meets {len(measured) - len(missed)} of the "
                 f"benchmark's {len(measured)} goals{', and misses these:' if missed else '.'}")
    return _page(results, [*parts, _goal_table(missed)])


def _page(results: Results, parts: list[str]) -> str:
    if failures := results.failures():
        parts = [*parts, "### Failures", "\n".join(f"- {line}" for line in failures)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _headline_table(results: Results) -> str:
    rows = []
    for section, what in HEADLINES.items():
        if found := ratios(results, section, "ebb", "board_seconds"):
            figures = (mean_ratio(results, section, "ebb", "board_seconds"),
                       min(found.values()), max(found.values()))
            rows.append([f"{len(found)} {what}", *(f"{figure:.2f}" for figure in figures)])
    return table(["Board time, over Linux's", "Mean", "Best", "Worst"], rows, text_columns=1)


def _conditions(results: Results) -> str:
    about = results.about
    text = (f"Measured on {about['date']} with {about['qemu']} and Linux {about['linux']}, "
            f"on {about['cores']} cores of {about['host']}.")
    if about["shrink"] > 1:
        text += f" Memory and loads were divided by {about['shrink']}, so the ratios are rough."
    if about["ebb_args"]:
        text += f" Ebb was booted with `{about['ebb_args']}`."
    return text


def _goal_table(listed: list[Goal]) -> str:
    rows = [[goal.what, f"{goal.measured:,.0f}" if goal.measured >= 100 else f"{goal.measured:.3g}",
             f"{'≥' if goal.at_least else '≤'} {goal.bound:g}", "yes" if goal.met else "**no**"]
            for goal in listed if goal.measured is not None]
    return table(["Goal", "Measured", "Aim", "Met"], rows, text_columns=1) if rows else ""


def _full_table(results: Results, section: Section) -> str:
    """Each cell is a figure and, in brackets, its ratio to the best rival's."""
    names = section.quantities
    workloads = results.rows(section.name)
    systems = [system for system in (*SYSTEMS, OPTIMUM)
               if any(system in runs for runs in workloads.values())]

    rows = []
    for workload in workloads:
        rows += _group(workload, [
            [system, *(_cell(results, section, workload, system, name) for name in names)]
            for system in systems if system in workloads[workload]])
    means = [[system, *(_ratio(mean_ratio(results, section.name, system, name)) for name in names)]
             for system in systems if system not in section.rivals]
    rows += _group("**mean**", [row for row in means if any(row[1:])])
    return table(["Load", "System", *(COLUMNS[name].title for name in names)], rows, text_columns=2)


def _group(title: str, rows: list[list[str]]) -> list[list[str]]:
    return [[title if number == 0 else "", *row] for number, row in enumerate(rows)]


def _cell(results: Results, section: Section, workload: str, system: str, name: str) -> str:
    figures = results.in_row(section.name, workload, system)
    figure = quantity(figures, name)
    if figure is None:
        return "" if figures else "failed"
    text = COLUMNS[name].format(figure)
    if system in section.rivals:
        return text
    return f"{text} {_ratio(ratios(results, section.name, system, name).get(workload))}".strip()


def _ratio(ratio: float | None) -> str:
    return "" if ratio is None else "(∞)" if ratio == math.inf else f"({ratio:.2f})"
