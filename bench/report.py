"""The results as Markdown: in full, and as the summary that is published."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter

from .meter import MODELS, Figures
from .probes import AIMS
from .results import Results, Row, mean_and_worst
from .sections import HELD_OUT, MEAN_AIMS, WORST_AIM, Section

MODEL_NAMES = {"card": "card", "ssd": "SSD"}
# Row's fields that Ebb is compared with, and their headings.
RIVALS = {"linux": "best Linux", "untuned": "untuned Linux", "base": "base"}


def rows_of(results: Results, section: Section, model: str) -> list[Row]:
    """The seconds of a section's loads."""
    return [results.timed_row(section, load, model) for load in section.loads]


def report(results: Results, sections: list[Section]) -> str:
    """The means, every load's figures, and whatever failed."""
    parts = [_headlines(results, sections, with_aims=True)]
    for section in sections:
        if section.modelled:
            parts += [_seconds_table(results, section, model) for model in MODELS]
        elif section.name == "probes":
            parts.append(_probe_table(results, section))
        else:
            parts.append(_comparison(section.title, _operations(results, section)))
    return _page(results, sections, parts)


def summary(results: Results, sections: list[Section], picture: str) -> str:
    """What is published: the means, the picture, the real jobs' figures, and whatever failed."""
    parts = [_headlines(results, sections, with_aims=False),
             f"![Ebb's modelled time over that of the best Linux, by job]({picture})"]
    parts.append(_jobs_table(results, [section for section in sections if section.real]))
    for section in sections:
        if section.name == "costs" and (
                found := mean_and_worst(_operations(results, section), "linux")):
            parts.append(f"With memory to spare, system calls, faults and forks take {found[0]:.2f}"
                         f" of Linux's instructions, and the worst of them {found[1]:.2f}.")
    return _page(results, sections, parts)


def failures(results: Results, sections: list[Section]) -> list[str]:
    """A line for each run that failed."""
    return [f"{load.name} on {system}: {run['error'].splitlines()[0]}"
            for section in sections for load in section.loads for system in section.systems()
            for run in results.runs(section, load, system) if "error" in run]


def _page(results: Results, sections: list[Section], parts: list[str]) -> str:
    tried = [bool(results.attempts(load, rival))
             for section in sections for load in section.loads for rival in section.rivals]
    if not all(tried):
        parts.append(f"Only {sum(tried)} of the {len(tried)} pairs of a load and a set-up of Linux "
                     "were run, so the best Linux may be better than shown.")
    parts.append("\n".join(f"- **Failed:** {line}" for line in failures(results, sections)))
    return "\n\n".join(filter(None, parts)) + "\n"


def _headlines(results: Results, sections: list[Section], with_aims: bool) -> str:
    def lines() -> Iterator[list[str]]:
        for section in filter(lambda section: section.modelled, sections):
            for rival, heading in RIVALS.items():
                cells: list[str] = []
                for model in MODELS:
                    found = mean_and_worst(rows_of(results, section, model), rival)
                    aims = (MEAN_AIMS[model], WORST_AIM) if with_aims and section.real else None
                    cells += map(_ratio, found or (None, None),
                                 aims if aims and rival == "linux" else (None, None))
                if any(cells):
                    yield [f"{section.title} ({len(section.loads)})", heading, *cells]

    return _table(["Ebb's modelled time", "over that of",
                   *(f"{MODEL_NAMES[model]}: {what}" for model in MODELS
                     for what in ("mean", "worst"))], list(lines()), text_columns=2)


def _seconds_table(results: Results, section: Section, model: str) -> str:
    return _comparison(f"{section.title}: seconds, {MODEL_NAMES[model]} model",
                       rows_of(results, section, model))


def _jobs_table(results: Results, sections: list[Section]) -> str:
    def cells(row: Row) -> list[str]:
        return [_figure(row.ebb), f"{_figure(row.linux)} ({row.setup})", _ratio(row.over("linux"))]

    return _table(["Seconds", *(heading for name in MODEL_NAMES.values()
                                for heading in (f"{name}: Ebb", "best Linux", "ratio"))],
                  [[load.name, *(cell for model in MODELS
                                 for cell in cells(results.timed_row(section, load, model)))]
                   for section in sections for load in section.loads], text_columns=1)


def _operations(results: Results, section: Section) -> list[Row]:
    """A row for each of the figures that a run has under the section's name."""
    def figure(name: str, run: Figures) -> float:
        return float(run[section.name][name])

    return [results.row(section, load, name, "", partial(figure, name)) for load in section.loads
            for name in {name: None for run in results.attempts(load, "ebb")
                         for name in run.get(section.name, ())}]


def _comparison(title: str, rows: list[Row]) -> str:
    columns = [[title, *(row.name + " (held out)" * (row.name in HELD_OUT) for row in rows),
                "**mean**"],
               ["Linux's best set-up", *(row.setup for row in rows), ""],
               ["Ebb", *(_figure(row.ebb) for row in rows), ""]]
    for rival, heading in RIVALS.items():
        mean, _ = mean_and_worst(rows, rival) or (None, None)
        columns += [[heading, *(_figure(getattr(row, rival)) for row in rows), ""],
                    ["Ebb over it", *(_ratio(row.over(rival)) for row in rows), _ratio(mean)]]
    columns.append(["ample RAM", *(_figure(row.ample) for row in rows), ""])

    header, *lines = zip(*(column for column in columns if any(column[1:])))
    return _table(header, [line for line in lines if any(line[1:])],
                  text_columns=1 + any(row.setup for row in rows))


def _probe_table(results: Results, section: Section) -> str:
    loads = {load.name: load for load in section.loads}
    lines = []
    for probe, name, what, least, most in filter(lambda aim: aim[0] in loads, AIMS):
        if (found := results.median(section, loads[probe], "ebb", itemgetter(name))) is not None:
            met = least <= found and (most is None or found <= most)
            lines.append([what, _figure(found), f"≥ {least}" if least else f"≤ {most}",
                          "yes" if met else "**no**"])
    return _table([section.title, "Measured", "Aim", "Met"], lines, text_columns=1)


def _figure(figure: float | None) -> str:
    return "" if figure is None else f"{figure:,.{0 if figure >= 100 else 2}f}"


def _ratio(ratio: float | None, aim: float | None = None) -> str:
    if ratio is None:
        return ""
    return f"{ratio:.2f}" + (f" **(aim {aim})**" if aim and ratio > aim else "")


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Padded, to read well in a terminal. The first columns hold text, and the others figures."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    rule = ["-" * (width - 1) + "-:"[column >= text_columns] for column, width in enumerate(widths)]

    def line(cells: Iterable[str]) -> str:
        padded = [cell.ljust(width) if column < text_columns else cell.rjust(width)
                  for column, (cell, width) in enumerate(zip(cells, widths))]
        return "| " + " | ".join(padded) + " |"

    return "\n".join(map(line, [header, rule, *rows])) if rows else ""
