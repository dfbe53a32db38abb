#!/usr/bin/python3
"""Replay loads through mm/ and compare its disk traffic with LRU's, S3-FIFO's and the optimum.

Each load starts cold, with empty RAM, and then warm, with RAM full of stale pages.
Options that are not listed here, such as --set vm.readahead=0, go to ebb-replay.
"""

import argparse
import functools
import json
import statistics
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import loads

DEFAULT_REPLAY = Path(__file__).resolve().parents[2] / "build/host/ebb-replay"
COLUMNS = ("page-ins", "/LRU", "/S3-FIFO", "/optimum", "page-outs", "/LRU", "reads", "writes")
CEILING_COLUMNS = ("page-ins", "/machine", "page-outs", "/machine", "moved", "/machine",
                   "requests", "/machine")
GROUPS = {"benchmark": loads.BENCHMARK_LOADS, "others": loads.OTHER_LOADS}
NAME_WIDTH = 20

LEAST_FRAMES = 64
TRACE_REFERENCES = 300_000
NOT_TRACES = {".c", ".md", ".py"}


class Case(NamedTuple):
    """A trace, and the sizes of RAM over which its traffic is summed."""

    name: str
    trace: bytes | Path
    frames: list[int]


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    listing = "\n".join(f"  {name:11} {load.__doc__}" for name, load in loads.LOADS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"loads (the first seven are the group 'benchmark', the rest 'others'):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--loads", default="benchmark,others", help="loads or groups, with commas")
    parser.add_argument("--traces", type=Path, metavar="FOLDER",
                        help=f"instead, the first {TRACE_REFERENCES:,} references of each trace "
                        "there, in RAM for 1/4, 1/2 and 3/4 of its pages")
    parser.add_argument("--start", choices=("cold", "warm"), help="only that start")
    parser.add_argument("--pages", type=int, default=loads.BENCHMARK_PAGES, help="a load's size")
    parser.add_argument("--frames", type=int, help="the size of RAM (0.605 of the pages)")
    parser.add_argument("--ceiling", action="store_true",
                        help="replay under a ceiling, and compare with a machine of that size")
    parser.add_argument("--policy", type=str.lower, default="adaptive")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--trace", action="store_true", help="print the traces; replay nothing")
    parser.add_argument("--replay", type=Path, default=DEFAULT_REPLAY, help="ebb-replay's path")
    arguments, passed_on = parser.parse_known_args()

    for name in arguments.loads.split(","):
        if name not in loads.LOADS and name not in GROUPS:
            parser.error(f"there is no load '{name}'; --help lists them")
    if arguments.pages < 128:
        parser.error("--pages must be at least 128")
    if not arguments.trace and not arguments.replay.exists():
        parser.error(f"{arguments.replay} is missing; 'make replay' builds it")
    if arguments.traces and arguments.trace:
        parser.error("--trace prints only synthetic loads")
    if arguments.traces and not arguments.traces.is_dir():
        parser.error(f"{arguments.traces} is not a folder")
    return arguments, passed_on


@functools.cache
def say_once(line: str) -> None:
    print(line, file=sys.stderr)


def replay(arguments: argparse.Namespace, name: str, trace: bytes | Path, *options: str) -> bytes:
    """What ebb-replay prints. It explains its own failures."""
    if isinstance(trace, Path):
        text, source = b"", ["--first", str(TRACE_REFERENCES), *options, "--", str(trace)]
    else:
        text, source = trace, ["--unit", "page", *options, "-"]
    done = subprocess.run([arguments.replay, "--json", *source], input=text, capture_output=True)
    for line in done.stderr.decode(errors="replace").splitlines():
        say_once(line)
    if done.returncode:
        sys.exit(f"cannot replay {name}")
    return done.stdout


def synthetic_cases(arguments: argparse.Namespace) -> Iterator[Case]:
    frames = arguments.frames or loads.scaled(19840, arguments.pages)
    for word in arguments.loads.split(","):
        for name in GROUPS.get(word, [word]):
            trace = loads.trace_text(name, arguments.pages, arguments.seed)
            yield Case(name, trace.encode(), [frames])


def outside_cases(arguments: argparse.Namespace, options: list[str]) -> Iterator[Case]:
    paths = sorted(path for path in arguments.traces.glob("[!.]*")
                   if path.is_file() and path.suffix not in NOT_TRACES
                   and not path.name.upper().startswith(("README", "LICEN")))
    if not paths:
        sys.exit(f"{arguments.traces} holds no traces")
    for path in paths:
        pages = json.loads(replay(arguments, str(path), path, "--baselines", *options))["pages"]
        sizes = [max(pages * quarters // 4, LEAST_FRAMES) for quarters in (1, 2, 3)]
        name = path.name.split(".")[0]
        yield Case(name, path, [arguments.frames] if arguments.frames else sizes)


def ratio(count: int, yardstick: int) -> float:
    return max(count, 1) / max(yardstick, 1)


def traffic(arguments: argparse.Namespace, case: Case, options: list[str]) -> list[Counter[str]]:
    """That of Ebb, LRU, S3-FIFO and the optimum, summed over the case's sizes."""
    systems = (arguments.policy, "lru", "s3-fifo", "optimum")
    sums = [Counter[str]() for _ in systems]
    for frames in case.frames:
        results = json.loads(replay(arguments, case.name, case.trace, "--frames", str(frames),
                                    "--policy", arguments.policy, *options))
        for total, system in zip(sums, systems):
            total.update(results[system])
    return sums


def ceiling_row(arguments: argparse.Namespace, case: Case, options: list[str]) -> list[float]:
    limited = traffic(arguments, case, [*options, "--ceiling"])[0]
    machine = traffic(arguments, case, options)[0]
    row: list[float] = []
    for names in (["page_ins"], ["page_outs"], ["page_ins", "page_outs"],
                  ["read_requests", "write_requests"]):
        count = sum(limited[name] for name in names)
        row += count, ratio(count, sum(machine[name] for name in names))
    return row


def yardstick_row(arguments: argparse.Namespace, case: Case, options: list[str]) -> list[float]:
    ebb, lru, s3_fifo, optimum = traffic(arguments, case, options)
    return [
        ebb["page_ins"],
        *(ratio(ebb["page_ins"], other["page_ins"]) for other in (lru, s3_fifo, optimum)),
        ebb["page_outs"],
        ratio(ebb["page_outs"], lru["page_outs"]),
        ebb["read_requests"],
        ebb["write_requests"],
    ]


def titles(arguments: argparse.Namespace) -> tuple[str, ...]:
    return CEILING_COLUMNS if arguments.ceiling else COLUMNS


def print_row(arguments: argparse.Namespace, name: str, row: list[float]) -> None:
    cells = (f"{cell:10.{2 if title[0] == '/' else 0}f}"
             for title, cell in zip(titles(arguments), row))
    print(f"{name:{NAME_WIDTH}}", *cells, sep="", flush=True)


def survey(arguments: argparse.Namespace, cases: list[Case], options: list[str], tag: str) -> None:
    measure = ceiling_row if arguments.ceiling else yardstick_row
    rows = []
    for case in cases:
        rows.append(measure(arguments, case, options))
        print_row(arguments, case.name + tag, rows[-1])
    columns = ([cell or 1 for cell in column] for column in zip(*rows))
    print_row(arguments, "geo. mean" + tag, [*map(statistics.geometric_mean, columns)])


def main() -> None:
    arguments, passed_on = parse_arguments()
    cases = list(outside_cases(arguments, passed_on) if arguments.traces
                 else synthetic_cases(arguments))
    if arguments.trace:
        sys.stdout.buffer.writelines(case.trace for case in cases if isinstance(case.trace, bytes))
        return

    heading = (f"{title:>10}" for title in titles(arguments))
    print(f"{arguments.policy:{NAME_WIDTH}}", *heading, sep="")
    if arguments.start != "warm":
        survey(arguments, cases, passed_on, "")
    if arguments.start != "cold":
        survey(arguments, cases, [*passed_on, "--warm"], " (warm)")


if __name__ == "__main__":
    main()
