"""Measures Ebb beside Linux, and writes results.json, report.md and chart.png."""

import argparse
import datetime
import itertools
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import BUILD, ROOT, GuestError
from harness.paths import ToolError, call, linux_package

from .chart import draw_chart
from .report import report, summary
from .results import Figures, Results
from .sections import LINUX, OPTIMUM, PROBE_SECTION, SECTIONS, Run, probe_runs
from .systems import SYSTEMS, Setup, is_linux

QUICK = {"sections": ["loads"], "loads": ["loop", "zipf", "stride"],
         "systems": ["ebb", *LINUX, OPTIMUM]}

PAGE = ROOT / "docs/performance.md"
GENERATED = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    every_load = [run.workload for run in plan(Setup(Path()), [], [], [])]
    for name, choices in (("sections", [*SECTIONS, PROBE_SECTION]),
                          ("loads", list(dict.fromkeys(every_load))),
                          ("systems", [*SYSTEMS, OPTIMUM])):
        parser.add_argument(f"--{name}", nargs="+", choices=choices, default=[], metavar="NAME",
                            help="only these, of: " + " ".join(choices))
    parser.add_argument("--quick", action="store_true", help="three loads, in under five minutes")
    parser.add_argument("--shrink", type=int, choices=(1, 2, 4), default=1,
                        help="divide memory and loads by this, for a rough look")
    parser.add_argument("--args", default="", help="more boot arguments for Ebb")
    parser.add_argument("--kernel", type=Path, default=BUILD / "kernel8.img")
    parser.add_argument("--jobs", type=int, choices=range(1, 65), metavar="N",
                        help="runs at once; more than the default spoils the times")
    parser.add_argument("--output", type=Path, default=BUILD / "bench", metavar="FOLDER")
    saved = parser.add_mutually_exclusive_group()
    saved.add_argument("--keep", action="store_true", help="add to the saved results")
    saved.add_argument("--resume", action="store_true", help="make only the runs that they lack")
    saved.add_argument("--report", action="store_true", help="measure nothing; report on them")
    parser.add_argument("--linux-from", type=Path, metavar="FOLDER",
                        help="copy Linux's counted runs from the results there; only make the rest")
    parser.add_argument("--publish", action="store_true", help="put a summary into docs/")

    options = parser.parse_args()
    if options.quick:
        for name, chosen in QUICK.items():
            setattr(options, name, getattr(options, name) or chosen)
    return options


def plan(setup: Setup, sections: list[str], loads: list[str], systems: list[str]) -> list[Run]:
    """The runs that were asked for. An empty list of names stands for the usual ones."""
    runs = [run for section in SECTIONS.values() for run in section.runs(setup, systems)]
    if not systems or "ebb" in systems:
        runs += probe_runs(setup)
    return [run for run in runs
            if (not sections or run.section in sections) and (not loads or run.workload in loads)]


def describe_conditions(setup: Setup) -> dict[str, Any]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "date": datetime.date.today().isoformat(),
        "host": model[1] if model else os.uname().machine,
        "cores": len(os.sched_getaffinity(0)),
        "qemu": "QEMU " + call("qemu-system-aarch64", "--version").split()[3],
        "linux": next(linux_package().glob("lib/modules/*")).name,
        "shrink": setup.shrink,
        "ebb_args": setup.ebb_args,
    }


def open_results(options: argparse.Namespace, setup: Setup) -> Results:
    path = options.output / "results.json"
    if options.report or path.exists() and (options.keep or options.resume):
        results = Results.load(path)
        if not options.report and results.about["shrink"] != setup.shrink:
            raise ToolError(f"{path} was measured with --shrink {results.about['shrink']}")
        if not options.report:
            results.about = describe_conditions(setup)
        return results

    options.output.mkdir(parents=True, exist_ok=True)
    if path.exists():  # It may have taken half an hour to make.
        written = datetime.datetime.fromtimestamp(path.stat().st_mtime)
        path.rename(path.with_name(f"results-{written:%Y%m%d-%H%M%S}.json"))
    return Results(path, describe_conditions(setup))


def adopt_linux_runs(results: Results, folder: Path, runs: list[Run]) -> list[Run]:
    """Copies what is saved for the runs' workloads, and returns the runs that are still needed.

    Runs that the host's clock has timed are left out: they say little on another day.
    """
    saved = Results.load(folder / "results.json")
    for condition in ("shrink", "linux", "qemu"):
        if saved.about[condition] != results.about[condition]:
            raise ToolError(f"{saved.path} has another {condition}: {saved.about[condition]}")

    adopted = set()
    for section, workload in dict.fromkeys((run.section, run.workload) for run in runs):
        for system in filter(is_linux, SYSTEMS):
            figures = saved.get(section, workload, system)
            if figures and "instructions" in figures:
                results.add(section, workload, system, figures)
                adopted.add((section, workload, system))
    return [run for run in runs if (run.section, run.workload, run.system) not in adopted]


def one_line(figures: Figures) -> str:
    if "error" in figures:
        return f"FAILED: {figures['error']}"
    return ", ".join(f"{name} {round(value, 2)}" for name, value in figures.items()
                     if isinstance(value, (int, float)) and name != "free_pages_before")


def make_runs(runs: list[Run], results: Results, jobs: int | None) -> None:
    """Makes the runs, section by section, with a line of progress for each."""
    done, start = itertools.count(1), time.monotonic()

    def make(run: Run) -> None:
        try:
            figures = run.make()
        except (GuestError, ToolError, OSError, subprocess.CalledProcessError) as error:
            figures = {"error": str(error)}
        results.add(run.section, run.workload, run.system, figures)
        minutes, seconds = divmod(int(time.monotonic() - start), 60)
        print(f"[{next(done)}/{len(runs)} {minutes}:{seconds:02}] {run.section} {run.workload} "
              f"{run.system}: {one_line(figures)}", file=sys.stderr, flush=True)

    for overlap, group in itertools.groupby(runs, lambda run: run.overlap):
        with ThreadPoolExecutor(jobs or overlap) as pool:
            list(pool.map(make, group))


def write_reports(results: Results, folder: Path, publish: bool) -> None:
    text, chart = report(results), folder / "chart.png"
    print(f"\n{text}\nSaved in {folder}")
    (folder / "report.md").write_text(text)
    chart.unlink(missing_ok=True)
    draw_chart(results, chart)

    if publish:
        picture = PAGE.with_suffix(".png")
        if not draw_chart(results, picture, only_headlines=True):
            raise ToolError("nothing was compared with Linux, so there is nothing to publish")
        text = summary(results, picture.name)
        PAGE.write_text(GENERATED.sub(lambda _: text, PAGE.read_text()))


def main() -> int:
    options = parse_options()
    setup = Setup(options.kernel, options.args, options.shrink)
    runs = [] if options.report else plan(setup, options.sections, options.loads, options.systems)
    try:
        if not runs and not options.report:
            raise ToolError("no run has such a section, load and system")
        results = open_results(options, setup)
        if options.linux_from:
            runs = adopt_linux_runs(results, options.linux_from, runs)
        if options.resume:
            runs = [run for run in runs if not results.get(run.section, run.workload, run.system)]
        make_runs(runs, results, options.jobs)
        write_reports(results, options.output, options.publish)
    except (ToolError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted; --resume goes on from here")
    return 1 if results.failures() else 0


if __name__ == "__main__":
    sys.exit(main())
