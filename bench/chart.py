"""The results as a picture: bars of ratios to Linux, so that shorter is better everywhere."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .ratios import mean_ratio, ratios
from .results import Results
from .sections import OPTIMUM

# Title, section and quantity.
PANELS = [
    ("Page-ins", "loads", "page_ins"),
    ("Page-outs", "loads", "page_outs"),
    ("Write requests", "loads", "write_requests"),
    ("Time", "loads", "seconds"),
    ("Time at SD speed", "sd", "seconds"),
    ("Disk traffic with 3:1 data, against zswap", "packed", "traffic"),
    ("Real programs: page-ins", "programs", "page_ins"),
    ("Real programs: time", "programs", "seconds"),
]

# System, label and colour.
SERIES = [
    ("ebb", "Ebb", "#0b6fb8"),
    ("ebb-classic", "Ebb, classic policy", "#f0b060"),
    (OPTIMUM, "Belady's optimum", "#b0b0b0"),
]


def draw_chart(results: Results, path: Path) -> bool:
    """Writes the chart, and returns False if there is nothing to compare."""
    panels = [panel for panel in PANELS if ratios(results, panel[1], "ebb", panel[2])]
    if not panels:
        return False

    rows = (len(panels) + 1) // 2
    figure = Figure(figsize=(12, 2.7 * rows + 0.7), layout="constrained")
    figure.suptitle("Ebb against the better of Linux's two LRUs (dashed line). Lower is better.",
                    x=0.01, ha="left")
    for number, (title, section, name) in enumerate(panels):
        axes = figure.add_subplot(rows, 2, number + 1, title=title)
        _draw_panel(axes, results, section, name)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right", frameon=False,
                  fontsize=9, ncol=len(SERIES), borderaxespad=0)
    figure.savefig(path, dpi=100)
    return True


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
    axes.set_xticks(range(len(workloads) + 1), [*workloads, "mean"])
    axes.set_ylim(0, max(1.15, axes.get_ylim()[1] * 1.05))
    axes.spines[["top", "right"]].set_visible(False)
