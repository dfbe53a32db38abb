"""The real jobs as a picture: bars of ratios to Linux, so that shorter is better."""

import statistics
from pathlib import Path

from matplotlib.figure import Figure

from .report import MODEL_NAMES, rows_of
from .results import Results
from .sections import Section

COLOURS = {"card": "#0b6fb8", "ssd": "#f0b060"}
BAR_WIDTH = 0.4


def draw_chart(results: Results, sections: list[Section], path: Path) -> bool:
    """Writes the chart, and returns False if there is nothing to compare."""
    rows = {model: [row for section in sections if section.real
                    for row in rows_of(results, section, model)] for model in COLOURS}
    if not all(found and all(row.over("linux") for row in found) for found in rows.values()):
        return False

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    axes = figure.subplots()
    for number, (model, colour) in enumerate(COLOURS.items()):
        ratios = [row.over("linux") or 0 for row in rows[model]]
        ratios.append(statistics.geometric_mean(ratios))
        places = [place + (number - 0.5) * BAR_WIDTH for place in range(len(ratios))]
        bars = axes.bar(places, ratios, BAR_WIDTH, label=MODEL_NAMES[model], color=colour)
        axes.bar_label(bars, fmt="%.2f", fontsize=8)

    names = [*(row.name for row in rows["card"]), "mean"]
    axes.set_title("Ebb's modelled time, over that of the best Linux (dashed). Lower is better.",
                   loc="left")
    axes.set_xticks(range(len(names)), names)
    axes.axhline(1, color="black", linestyle="--", linewidth=0.8)
    axes.set_ylim(0, 1.15 * max(1, axes.get_ylim()[1]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncol=2, loc="upper right")
    figure.savefig(path, dpi=100)
    return True
