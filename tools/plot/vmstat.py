"""The page queues and the paging of a run, from the samples of `vmstat -j SECONDS`."""

import json
import re
import sys
from typing import Any, Optional

from . import PlotError

Sample = dict[str, int]

PAGES_PER_MIB = 256

# From the bottom of the stack up. The colours stay apart for the colour-blind.
QUEUES = {
    "wired": "#666666",
    "active": "#d55e00",
    "inactive": "#e69f00",
    "laundry": "#cc79a7",
    "cache": "#56b4e9",
    "free": "#e4e4e4",
}
# The moves between queues, in the order of a page's life. Each has the colour of where it leads.
MOVES = {
    "deactivations": ("active \u2192 inactive", QUEUES["inactive"]),
    "to_laundry": ("inactive \u2192 laundry", QUEUES["laundry"]),
    "laundered": ("laundry \u2192 cache", QUEUES["cache"]),
    "to_cache": ("inactive \u2192 cache", QUEUES["cache"]),
    "reclaimed": ("cache \u2192 free", "#aaaaaa"),
    "reactivations": ("back to active", QUEUES["active"]),
}
POOL = "#009e73"
SWAP = "#0072b2"
# The counters of pages that come in from each place, and of those that go out to it.
FLOWS = {
    "files": ("file_ins", "file_outs", "#666666"),
    "swap": ("page_ins", "page_outs", SWAP),
    "pool": ("pool_loads", "pool_stores", POOL),
}
NEEDED_KEYS = ["uptime_ms", "pages_total", "swap_used", *QUEUES,
               *(key for keys in FLOWS.values() for key in keys[:2])]

JSON_OBJECT = re.compile(r"\{[^{}]*\}")


def parse_sample(text: str) -> Optional[Sample]:
    """Return the sample, or None if it is damaged or something else."""
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return None
    sample = {key: fields.get(key) for key in NEEDED_KEYS}
    sample |= {key: fields.get(key, 0) for key in [*MOVES, "pool_frames", "pool_pages"]}
    if not all(isinstance(value, int) and 0 <= value < 2**64 for value in sample.values()):
        return None
    return sample if sum(sample[queue] for queue in QUEUES) == sample["pages_total"] else None


def split_boots(samples: list[Sample]) -> list[list[Sample]]:
    """Start a new list wherever the clock goes back, and drop repeated samples."""
    boots: list[list[Sample]] = []
    for sample in samples:
        if not boots or sample["uptime_ms"] < boots[-1][-1]["uptime_ms"]:
            boots.append([sample])
        elif sample["uptime_ms"] > boots[-1][-1]["uptime_ms"]:
            boots[-1].append(sample)
    return boots


def read_samples(text: str) -> list[Sample]:
    """Return the samples of the last boot that has enough of them, and say what was left out."""
    samples = [sample for sample in map(parse_sample, JSON_OBJECT.findall(text)) if sample]
    damaged = text.count('"uptime_ms"') - len(samples)
    if damaged > 0:
        print(f"ebb-plot: damaged samples skipped: {damaged}", file=sys.stderr)

    boots = [boot for boot in split_boots(samples) if len(boot) > 1]
    if not boots:
        raise PlotError("the log needs at least two samples of one boot; "
                        "run `vmstat -j 1` in Ebb's shell while saving the console. "
                        "For miss curves, run ebb-replay with --json")
    if len(boots) > 1:
        print(f"ebb-plot: the log holds {len(boots)} boots; drawing the last", file=sys.stderr)
    return boots[-1]


def seconds(samples: list[Sample]) -> list[float]:
    return [(sample["uptime_ms"] - samples[0]["uptime_ms"]) / 1000 for sample in samples]


def mebibytes(samples: list[Sample], key: str) -> list[float]:
    return [sample[key] / PAGES_PER_MIB for sample in samples]


def total(samples: list[Sample], key: str) -> float:
    """The MiB by which a counter has grown."""
    return (samples[-1][key] - samples[0][key]) / PAGES_PER_MIB


def rates(samples: list[Sample], key: str) -> list[float]:
    """MiB a second, for each interval between two samples."""
    times, totals = seconds(samples), mebibytes(samples, key)
    return [(totals[i] - totals[i - 1]) / (times[i] - times[i - 1]) for i in range(1, len(times))]


def seconds_to_show(samples: list[Sample]) -> float:
    """Of an end in which nothing changes, only a little is worth its space."""
    times = seconds(samples)
    states = [{**sample, "uptime_ms": 0} for sample in samples]
    return min(1.1 * times[states.index(states[-1])] or times[-1], times[-1])


def draw_queues(axes: Any, samples: list[Sample]) -> None:
    """The pool's frames count as wired, but get a band of their own."""
    bands = {queue: mebibytes(samples, queue) for queue in QUEUES}
    pool = mebibytes(samples, "pool_frames")
    bands["wired"] = [wired - frames for wired, frames in zip(bands["wired"], pool)]
    if any(pool):
        bands = {"wired": bands["wired"], "pool": pool, **bands}
    axes.stackplot(seconds(samples), list(bands.values()), labels=list(bands),
                   colors=[QUEUES.get(name, POOL) for name in bands])
    axes.margins(y=0)
    axes.set_ylabel("memory (MiB)")


def draw_moves(axes: Any, samples: list[Sample]) -> None:
    """Give each move a lane of its own, all to one scale: as lines, they would hide one another.

    The laundry and the cache hold few pages at a time, but all that is evicted flows through them.
    """
    # One burst, as when a scan ages all of RAM, must not flatten the rest.
    busy = sorted(rate for key in MOVES for rate in rates(samples, key) if rate > 0) or [1]
    full = busy[len(busy) * 9 // 10]
    for lane, (key, (label, colour)) in enumerate(reversed(MOVES.items())):
        heights = [lane + 0.85 * min(rate / full, 1) for rate in rates(samples, key)]
        axes.stairs(heights, seconds(samples), baseline=lane, fill=True, color=colour)
        axes.axhline(lane, color=colour, linewidth=0.6)
        axes.text(1.02, lane + 0.4, f"{label}: {total(samples, key):.0f} MiB", va="center",
                  transform=axes.get_yaxis_transform())
    axes.set_ylim(0, len(MOVES))
    axes.set_yticks([])
    axes.set_ylabel(f"flow between queues\n(full at {full:,.1f} MiB/s)")


def draw_evicted(axes: Any, samples: list[Sample]) -> None:
    bands = {"swap in use": mebibytes(samples, "swap_used")}
    if any(sample["pool_pages"] for sample in samples):
        bands["held in the pool"] = mebibytes(samples, "pool_pages")
    axes.stackplot(seconds(samples), list(bands.values()), labels=list(bands), colors=[SWAP, POOL],
                   alpha=0.6)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("evicted\n(MiB)")


def draw_flows(axes: Any, samples: list[Sample]) -> None:
    """What goes out hangs below the axis: in a thrashing run it would hide what comes in."""
    for place, (ins, outs, colour) in FLOWS.items():
        if place != "swap" and total(samples, ins) + total(samples, outs) < 1:
            continue
        for key, way, sign, style in (outs, "to", -1, "--"), (ins, "from", 1, "-"):
            axes.stairs([sign * rate for rate in rates(samples, key)], seconds(samples),
                        baseline=None, color=colour, linestyle=style, linewidth=1.4,
                        label=f"{way} {place}: {total(samples, key):.0f} MiB")
    axes.yaxis.set_major_formatter(lambda rate, _: f"{abs(rate):g}")
    axes.set_ylabel("paging (MiB/s)\nout \u2190   \u2192 in")
    axes.set_xlabel("seconds")


def draw(figure: Any, samples: list[Sample]) -> str:
    """Returns a line that sums the picture up."""
    figure.set_size_inches(9.5, 8)
    panels = figure.subplots(4, sharex=True, height_ratios=[3, 3.5, 1.2, 2.5])
    for axes, draw_panel in zip(panels, (draw_queues, draw_moves, draw_evicted, draw_flows)):
        draw_panel(axes, samples)
        axes.set_xlim(0, seconds_to_show(samples))
        handles, labels = axes.get_legend_handles_labels()
        if handles:
            axes.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1),
                        frameon=False)
    return (f"{len(samples)} samples over {seconds(samples)[-1]:.1f} s, "
            f"at most {max(mebibytes(samples, 'swap_used')):.1f} MiB of swap")
