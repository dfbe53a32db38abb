"""The results as Markdown, with columns padded so that they also read well in a terminal."""

from .goals import goals
from .ratios import mean_ratio, quantity, ratios
from .results import Results
from .sections import OPTIMUM, SECTIONS, Section
from .systems import SYSTEMS

QUANTITIES = {"page_ins": "Page-ins", "page_outs": "Page-outs", "read_requests": "Read requests",
              "write_requests": "Write requests", "seconds": "Seconds"}


def report(results: Results) -> str:
    """The goals, a table for each section that was run, and whatever failed."""
    parts = [_conditions(results), _goal_table(results)]
    for section in SECTIONS.values():
        if section.name in results.runs:
            parts += [f"### {section.title}", _section_table(results, section)]
    if failures := results.failures():
        parts += ["### Failures", "\n".join(f"- {line}" for line in failures)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _conditions(results: Results) -> str:
    about = results.about
    text = (f"Measured on {about['date']} with {about['qemu']} and Linux {about['linux']}, "
            f"on {about['cores']} cores of {about['host']}.")
    if about["shrink"] > 1:
        text += f" Memory and loads were divided by {about['shrink']}, so the ratios are rough."
    if about["ebb_args"]:
        text += f" Ebb was booted with `{about['ebb_args']}`."
    return text


def _goal_table(results: Results) -> str:
    rows = [[goal.what, f"{goal.measured:.3g}", f"{'≥' if goal.at_least else '≤'} {goal.bound:g}",
             "yes" if goal.met else "**no**"]
            for goal in goals(results) if goal.measured is not None]
    return _table(["Goal", "Measured", "Aim", "Met"], rows, text_columns=1) if rows else ""


def _section_table(results: Results, section: Section) -> str:
    """Each cell is a figure and, in brackets, its ratio to the best rival's."""
    names = [name for name in QUANTITIES if section.timed or name != "seconds"]
    workloads = results.runs[section.name]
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
    return _table(["Load", "System", *(QUANTITIES[name] for name in names)], rows, text_columns=2)


def _group(title: str, rows: list[list[str]]) -> list[list[str]]:
    return [[title if number == 0 else "", *row] for number, row in enumerate(rows)]


def _cell(results: Results, section: Section, workload: str, system: str, name: str) -> str:
    figures = results.get(section.name, workload, system)
    figure = quantity(figures, name)
    if figure is None:
        return "" if figures else "failed"
    text = f"{figure:.1f}" if name == "seconds" else f"{figure:,.0f}"
    if system in section.rivals:
        return text
    return f"{text} {_ratio(ratios(results, section.name, system, name).get(workload))}".strip()


def _ratio(ratio: float | None) -> str:
    return "" if ratio is None else f"({ratio:.2f})"


def _table(header: list[str], rows: list[list[str]], text_columns: int) -> str:
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    rule = ["-" * width if column < text_columns else "-" * (width - 1) + ":"
            for column, width in enumerate(widths)]

    def line(cells: list[str]) -> str:
        padded = [cell.ljust(width) if column < text_columns else cell.rjust(width)
                  for column, (cell, width) in enumerate(zip(cells, widths))]
        return "| " + " | ".join(padded) + " |"

    return "\n".join(map(line, [header, rule, *rows]))
