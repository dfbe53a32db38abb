"""Measures Ebb beside Linux. Runs are stored, and only those that are missing are made."""

import argparse
import itertools
import re
import sys
import time
from dataclasses import replace
from multiprocessing.pool import ThreadPool
from pathlib import Path

from harness import BUILD, ROOT, GuestError
from harness.paths import ToolError, call

from .chart import draw_chart
from .measure import measure
from .meter import MODELS, Figures, seconds
from .report import failures, report, summary
from .results import Results
from .sections import HELD_OUT, Section, every_section
from .store import Store
from .systems import AMPLE, ebb_systems, linux_systems, rival_version
from .workload import Workload

# The set-ups are those that win these jobs.
QUICK = {"loads": ["gm", "sqlite", "diff"],
         "systems": ["ebb-card", "ebb-ssd", "mglru+64k", "mglru", "lru"]}
EBB_ONLY = ["ebb", "ebb-card", "ebb-ssd", "base", "base-card", "base-ssd"]

PAGE = ROOT / "docs/performance.md"
GENERATED = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)


def parse_options(arguments: list[str]) -> argparse.Namespace:
    def positive(text: str) -> float:
        if not 0 < float(text) < 1e9:
            raise ValueError(text)
        return float(text)

    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    add, sections = parser.add_argument, every_section(1, False, Path())
    for name, names in (("sections", [section.name for section in sections]),
                        ("loads", [load.name for section in sections for load in section.loads]),
                        ("systems", [name for section in sections for name in section.systems()])):
        choices = list(dict.fromkeys(names))
        add(f"--{name}", nargs="+", choices=choices, metavar="NAME",
            help="run only these, of: " + " ".join(choices))
    add("--quick", action="store_true", help="three jobs, in under five minutes")
    add("--ebb-only", action="store_true",
        help="for tuning: use Linux's stored runs, and skip held-out jobs unless they are named")
    add("--report", action="store_true", help="run nothing")
    add("--kernel", type=Path, default=BUILD / "kernel8.img", metavar="IMAGE")
    add("--args", default="", help="more boot arguments for Ebb")
    add("--base-kernel", type=Path, metavar="IMAGE", help="also compare with this image of Ebb")
    add("--base-args", metavar="ARGS", help="also compare with Ebb under these arguments")
    add("--ram", type=positive, default=1, metavar="FACTOR", help="times the usual frames")
    for name, default, text in (("scale", 1, "only the real jobs, with N times the RAM and data"),
                                ("runs", 1, "take the median of N runs"),
                                ("jobs", 2, "guests at once")):
        add(f"--{name}", type=int, choices=range(1, 17), default=default, metavar="N", help=text)
    add("--throttle", action="store_true", help="slow the real jobs' disks to a card's speed")
    add("--timeout", type=positive, default=1200, metavar="SECONDS", help="for each run")
    add("--store", type=Path, default=BUILD / "bench", metavar="FOLDER")
    add("--publish", action="store_true", help="write the tables and the chart into docs/")

    options = parser.parse_args(arguments)
    for name, chosen in QUICK.items() if options.quick else ():
        setattr(options, name, getattr(options, name) or chosen)
    if options.ebb_only and not options.systems:
        options.systems = EBB_ONLY
    if options.publish and (options.args or options.ram != 1 or options.scale != 1
                            or options.throttle or options.loads or options.ebb_only):
        parser.error("only Ebb's defaults, on all of the usual loads, can be published")
    return options


def chosen_sections(options: argparse.Namespace) -> list[Section]:
    """The sections, with only the loads that were asked for."""
    def wanted(load: Workload) -> bool:
        if options.loads:
            return load.name in options.loads
        return not (options.ebb_only and load.name in HELD_OUT)

    sections = [replace(section, loads=[replace(load, timeout=options.timeout)
                                        for load in section.loads if wanted(load)])
                for section in every_section(options.scale, options.throttle,
                                             options.store / "images")
                if section.name in (options.sections or [section.name])
                and (section.real or options.scale == 1)]
    return [section for section in sections if section.loads]


def open_results(options: argparse.Namespace, qemu: str) -> Results:
    systems = linux_systems(options.ram)
    systems |= ebb_systems("ebb", options.kernel, options.args, options.ram)
    if options.base_kernel or options.base_args is not None:
        systems |= ebb_systems("base", options.base_kernel or options.kernel,
                               options.args if options.base_args is None else options.base_args,
                               options.ram)
    return Results(Store(options.store / "runs"), systems, qemu)


def one_line(run: Figures) -> str:
    if "error" in run:
        return f"FAILED: {run['error']}"
    times = {model: seconds(run, model) for model in MODELS if "disks" in run}
    return ", ".join(f"{name} {round(value, 2)}" for name, value in (times | run).items()
                     if isinstance(value, (int, float)))


def make_runs(results: Results, sections: list[Section], options: argparse.Namespace) -> None:
    """A load's runs follow one another, because each can set the limits of the next."""
    start = time.monotonic()

    def run_load(section: Section, load: Workload) -> None:
        for number, name in itertools.product(range(options.runs), section.systems()):
            if (name not in results.systems or name not in (options.systems or [name]) + [AMPLE]
                    or not results.lacks(section, load, name, number + 1)):
                continue
            try:
                run = measure(results.systems[name],
                              replace(load, limits=results.limits(section, load, name)))
            except (GuestError, ToolError, OSError) as error:
                run = {"error": str(error)}
            results.add(load, name, run)
            minutes, rest = divmod(int(time.monotonic() - start), 60)
            print(f"[{minutes}:{rest:02}] {load.name} {name}: "
                  f"{one_line(results.runs(section, load, name)[-1])}", file=sys.stderr, flush=True)

    # Counts hardly depend on how busy the host is, but times do.
    for timed, guests in ((False, options.jobs), (True, 1)):
        with ThreadPool(guests) as pool:
            pool.starmap(run_load, [(section, load) for section in sections
                                    for load in section.loads if load.timed == timed], chunksize=1)


def main() -> int:
    options = parse_options(sys.argv[1:])
    try:
        if not (sections := chosen_sections(options)):
            raise ToolError("no such load is in those sections, at that scale")
        qemu = call("qemu-system-aarch64", "--version").split()[3]
        results = open_results(options, qemu)
        if not options.report:
            make_runs(results, sections, options)

        conditions = f"\nMeasured with QEMU {qemu} and Linux {rival_version()}.\n"
        text = report(results, sections) + conditions
        print(text)
        options.store.mkdir(parents=True, exist_ok=True)
        (options.store / "report.md").write_text(text)
        if options.publish:
            picture = PAGE.with_suffix(".png")
            if not draw_chart(results, sections, picture):
                raise ToolError("some job was not measured on both Ebb and Linux")
            text = summary(results, sections, picture.name) + conditions
            PAGE.write_text(GENERATED.sub(lambda _: text, PAGE.read_text()))
        return 1 if failures(results, sections) else 0
    except (ToolError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted; the same command goes on from here")


if __name__ == "__main__":
    sys.exit(main())
