"""Miss curves: the traffic of each policy against the size of RAM, from `ebb-replay --json`."""

import json
import re
from pathlib import Path
from typing import Any

from . import PlotError

# The page-ins and page-outs at each number of frames.
Curve = dict[int, tuple[int, int]]

RESULT = re.compile(r'\{"references":[^{}]*(?:\{[^{}]*\}[^{}]*)*\}')
PAGES_PER_MIB = 256
# The yardsticks are grey, and Ebb's policies have colours that stay apart for the colour-blind.
YARDSTICKS = {"optimum": "-", "lru": "--", "s3-fifo": ":"}
COLOURS = ["#d55e00", "#009e73", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9"]


def holds_results(text: str) -> bool:
    return '"references":' in text


def read_file(name: str, text: str) -> dict[str, Curve]:
    """Pages that came back from the pool are misses too: the yardsticks have none."""
    curves: dict[str, Curve] = {}
    try:
        results = [json.loads(each) for each in RESULT.findall(text)]
        for result in results:
            for policy, row in result.items():
                if isinstance(row, dict):
                    curves.setdefault(policy, {})[int(result["frames"])] = (
                        int(row["page_ins"] + row.get("unpacked", 0)), int(row["page_outs"]))
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise PlotError(f"{name}: a result of ebb-replay is damaged: {error}") from error
    if len(results) < text.count('"references":'):
        raise PlotError(f"{name}: a result of ebb-replay is cut short")
    if len({result["references"] for result in results}) > 1:
        raise PlotError(f"{name}: the results are of several traces; give each a file")
    if max(map(len, curves.values()), default=0) < 2:
        raise PlotError(f"{name}: a curve needs several sizes, as from "
                        "`ebb-replay --json --frames 600,900,1200`")
    return curves


def read_curves(texts: dict[str, str]) -> dict[str, Curve]:
    """A policy whose curve differs from file to file is drawn for each, under the file's name."""
    files = {name: read_file(name, text) for name, text in texts.items()}
    curves = {}
    for name, file in files.items():
        for policy, curve in file.items():
            differs = any(other.get(policy, curve) != curve for other in files.values())
            curves[f"{policy}, {Path(name).with_suffix('')}" if differs else policy] = curve
    return curves


def draw(figure: Any, curves: dict[str, Curve]) -> str:
    """Returns a line that sums the picture up."""
    figure.set_size_inches(9.5, 4.2)
    for index, axes in enumerate(figure.subplots(1, 2)):
        axes.set_prop_cycle(color=COLOURS)
        for label, curve in curves.items():
            style = ({"color": "#555555", "linestyle": YARDSTICKS[label], "linewidth": 1.2}
                     if label in YARDSTICKS else {"marker": "o", "markersize": 3.5})
            sizes = sorted(curve)
            axes.plot([size / PAGES_PER_MIB for size in sizes],
                      [curve[size][index] for size in sizes], label=label, **style)
        axes.set(xlabel="RAM (MiB)", ylabel=("page-ins", "page-outs")[index])
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.secondary_xaxis("top", functions=(lambda mib: mib * PAGES_PER_MIB,
                                               lambda frames: frames / PAGES_PER_MIB),
                             xlabel="frames")
        axes.grid(axis="y", color="#e4e4e4")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    sizes = sorted({size for curve in curves.values() for size in curve})
    return f"{len(curves)} curves, from {sizes[0]} to {sizes[-1]} frames"
