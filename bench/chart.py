"""The results as a picture: bars of ratios to Linux, so that shorter is better everywhere."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .ratios import mean_ratio, ratios
from .report import HEADLINES
from .results import Results
from .sections import OPTIMUM

# Title, section and quantity.
PANELS = [
    ("Everyday loads: board time (a model)", "everyday", "board_seconds"),
    ("The seven loads: board time (a model)", "loads", "board_seconds"),
    ("The seven loads: page-ins", "loads", "page_ins"),
    ("The seven loads: instructions", "loads", "instructions"),
    ("The seven loads: time at SD speed", "sd", "seconds"),
    ("Ordinary data: board time (a model), against zram", "zram", "board_seconds"),
    ("Disk traffic with 3:1 data, against zswap", "packed", "traffic"),
    ("Real programs: board time (a model)", "programs", "board_seconds"),
    ("Operations: instructions, against 4 KiB pages", "costs", "cost"),
]

# A panel with more loads than this takes a whole row.
MOST_LOADS_IN_HALF_A_ROW = 7

# System, label and colour.
SERIES = [
    ("ebb", "Ebb", "#0b6fb8"),
    ("ebb-classic", "Ebb, classic policy", "#f0b060"),
    (OPTIMUM, "Belady's optimum", "#b0b0b0"),
]


def draw_chart(results: Results, path: Path, only_headlines: bool = False) -> bool:
    """Writes the chart, and returns False if there is nothing to compare."""
    panels = [(title, section, name) for title, section, name in PANELS
              if ratios(results, section, "ebb", name)
              and (not only_headlines or section in HEADLINES and name == "board_seconds")]
    if not panels:
        return False

    rows = _layout([len(ratios(results, section, "ebb", name)) for _, section, name in panels])
    figure = Figure(figsize=(12, 2.7 * len(rows) + 0.7), layout="constrained")
    figure.suptitle("Ebb against Linux at its best (dashed line). Lower is better.",
                    x=0.01, ha="left")
    places = figure.subplot_mosaic([[row[0], row[-1]] for row in rows])
    for number, (title, section, name) in enumerate(panels):
        places[number].set_title(title)
        _draw_panel(places[number], results, section, name)
    legend = {label: handle for axes in figure.axes
              for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(legend.values(), legend.keys(), loc="upper right", frameon=False, fontsize=9,
                  ncol=len(SERIES), borderaxespad=0)
    figure.savefig(path, dpi=100)
    return True


def _layout(load_counts: list[int]) -> list[list[int]]:
    """The panels of each row, by number."""
    rows: list[list[int]] = []
    has_room = False
    for number, count in enumerate(load_counts):
        is_narrow = count <= MOST_LOADS_IN_HALF_A_ROW
        if is_narrow and has_room:
            rows[-1].append(number)
        else:
            rows.append([number])
        has_room = is_narrow and len(rows[-1]) == 1
    return rows


def _draw_panel(axes: Axes, results: Results, section: str, name: str) -> None:
    workloads = list(ratios(results, section, "ebb", name))
    series = [entry for entry in SERIES if ratios(results, section, entry[0], name)]
    width = 0.8 / len(series)

    for number, (system, label, colour) in enumerate(series):
        found = ratios(results, section, system, name)
        heights = [found.get(workload, 0) for workload in workloads]
        heights.append(mean_ratio(results, section, system, name) or 0)
        offset = (number - (len(series) - 1) / 2) * width
        bars = axes.bar([place + offset for place in range(len(heights))], heights, width,
                        label=label, color=colour)
        if system == "ebb":
            axes.bar_label(bars, fmt="%.2f", fontsize=8)

    axes.axhline(1, color="black", linestyle="--", linewidth=0.8)
    axes.set_xticks(range(len(workloads) + 1), [*workloads, "mean"], fontsize=8, rotation=20)
    axes.set_ylim(0, max(1.15, axes.get_ylim()[1] * 1.05))
    axes.spines[["top", "right"]].set_visible(False)
