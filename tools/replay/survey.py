#!/usr/bin/python3
"""Replay synthetic loads through mm/ and compare its disk traffic with LRU's and the optimum.

Options that are not listed here, such as --set vm.readahead=0, go to ebb-replay.
"""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

import loads

DEFAULT_REPLAY = Path(__file__).resolve().parents[2] / "build/host/ebb-replay"
COLUMNS = ("page-ins", "/LRU", "/optimum", "page-outs", "/LRU", "reads", "writes")
GROUPS = {"benchmark": loads.BENCHMARK_LOADS, "others": loads.OTHER_LOADS}


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    listing = "\n".join(f"  {name:11} {load.__doc__}" for name, load in loads.LOADS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"loads (the first seven are the group 'benchmark', the rest 'others'):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--loads", default="benchmark,others", help="loads or groups, with commas")
    parser.add_argument("--pages", type=int, default=loads.BENCHMARK_PAGES, help="a load's size")
    parser.add_argument("--frames", type=int, help="the size of RAM (0.605 of the pages)")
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
    if arguments.frames is None:
        arguments.frames = loads.scaled(19840, arguments.pages)
    return arguments, passed_on


def ratio(count: int, yardstick: int) -> float:
    return max(count, 1) / max(yardstick, 1)


def measure(trace: str, command: list[str], policy: str) -> list[float]:
    """One row of the table."""
    replay = subprocess.run(command, input=trace, stdout=subprocess.PIPE, text=True)
    if replay.returncode:
        sys.exit(1)
    results = json.loads(replay.stdout)
    ebb, lru, optimum = results[policy], results["lru"], results["optimum"]
    return [
        ebb["page_ins"],
        ratio(ebb["page_ins"], lru["page_ins"]),
        ratio(ebb["page_ins"], optimum["page_ins"]),
        ebb["page_outs"],
        ratio(ebb["page_outs"], lru["page_outs"]),
        ebb["read_requests"],
        ebb["write_requests"],
    ]


def print_row(name: str, row: list[float]) -> None:
    cells = (f"{cell:10.{2 if title[0] == '/' else 0}f}" for title, cell in zip(COLUMNS, row))
    print(f"{name:11}", *cells, sep="", flush=True)


def main() -> None:
    arguments, passed_on = parse_arguments()
    names = [name for word in arguments.loads.split(",") for name in GROUPS.get(word, [word])]
    traces = (loads.trace_text(name, arguments.pages, arguments.seed) for name in names)
    if arguments.trace:
        sys.stdout.writelines(traces)
        return

    command = [str(arguments.replay), "--json", "--frames", str(arguments.frames)]
    command += ["--policy", arguments.policy, *passed_on, "-"]
    print(f"{arguments.policy:11}", *(f"{title:>10}" for title in COLUMNS), sep="")
    rows = []
    for name, trace in zip(names, traces):
        rows.append(measure(trace, command, arguments.policy))
        print_row(name, rows[-1])
    columns = ([cell or 1 for cell in column] for column in zip(*rows))
    print_row("geo. mean", [statistics.geometric_mean(column) for column in columns])


if __name__ == "__main__":
    main()
