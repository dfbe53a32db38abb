"""The project's own loads. user/bench and user/memload say what each does."""

import re
from collections.abc import Mapping
from dataclasses import replace

from harness import BUILD, SD_SPEED, Guest, GuestError, Linux
from harness.initrd import in_bin

from .meter import FILE_DISK, SWAP_DISK, Figures, Meter
from .volume import INPUT_FILE, StampedFiles, small_files
from .workload import Workload, printed_figures, run_lines

EVERYDAY = in_bin([BUILD / "user/bench/everyday"])
OPCOST = in_bin([BUILD / "user/bench/opcost"])
MEMLOAD = in_bin([BUILD / "user/bin/memload"])

SWAP_ON_A_CARD = {SWAP_DISK: SD_SPEED}
ALL_ON_CARDS = {SWAP_DISK: SD_SPEED, FILE_DISK: SD_SPEED}
FILES_ON_A_SLOW_STICK = {FILE_DISK: {"bps-write": 2_000_000}}

AMPLE_FRAMES = 240000
SWEEP_PAGES = 30000


def _focus(load: Workload, guest: Guest, line: str) -> Figures:
    """Runs a line, and counts the part that it marks: see user/bench/support/focus.h."""
    def await_mark(mark: str) -> None:
        if not guest.expect(rf"({mark})\r*\n|{re.escape(guest.prompt)}", load.timeout)[1]:
            raise GuestError(f"the program ended before {mark}:\n{guest.transcript[-2000:]}")

    guest.start(line)
    await_mark("@focus")
    for disk, speed in load.focus_speeds.items():
        guest.set_disk_speed(disk, speed)
    meter = Meter(guest)
    guest.send("\r")
    await_mark("@done")
    counts = meter.read()
    for disk in load.focus_speeds:
        guest.set_disk_speed(disk, {})

    guest.send("\r")
    status, output = guest.finish(load.timeout)
    if status != 0:
        raise GuestError(f"`{line}` ended with status {status}:\n{output[-2000:]}")
    return counts


def _run_everyday(load: Workload, guest: Guest) -> Figures:
    return {"focus": _focus(load, guest, load.lines[0]), **printed_figures(guest.transcript)}


def _run_swapoff(load: Workload, guest: Guest) -> Figures:
    guest.start(f"{load.lines[0]} &")
    process = guest.expect(r"process (\d+) is holding\r*\n", load.timeout)[1]
    guest.run("swapoff /dev/vda" if isinstance(guest, Linux) else "swapoff vda", load.timeout)
    guest.run(f"kill -USR1 {process}; wait", load.timeout)
    return {}


def _everyday(line: str, files: Mapping[int, int] | None = None,
              speeds: Mapping[int, Mapping[str, int]] | None = None) -> Workload:
    return Workload(line.split()[0], [f"everyday {line}"], EVERYDAY,
                    None if files is None else StampedFiles(files), focus_speeds=speeds or {},
                    drive=_run_everyday)


def _large_file(mib: int) -> dict[int, int]:
    return {INPUT_FILE: mib * 256}


# The sizes are in pages.
EVERYDAY_LOADS = [
    _everyday("read 10000", _large_file(150)),
    _everyday("read-busy 10000", _large_file(150)),
    _everyday("copy 10000", _large_file(150)),
    _everyday("stream 10000", _large_file(150)),
    _everyday("small-files 10000 5000", small_files(5000)),
    _everyday("hot-file 18000 10", _large_file(40)),
    # This one fits in RAM: it is about waiting for a disk.
    replace(_everyday("fsync 6000 250", {}, FILES_ON_A_SLOW_STICK), must_page=False),
    _everyday("slow-writer 25000 30000", {}, FILES_ON_A_SLOW_STICK),
    _everyday("periodic 26000 500 2000 7", speeds=SWAP_ON_A_CARD),
    _everyday("wake 24000 8000", speeds=SWAP_ON_A_CARD),
    replace(_everyday("swapoff 24000 8000"), drive=_run_swapoff),
    replace(_everyday("aged-swap 28000 24000"), swap_mib=48),
    _everyday("collector 25600"),
    _everyday("snapshot 24000 30000"),
    _everyday("build 6000 48 11000", _large_file(12) | small_files(100 + 48)),
    _everyday("server 20000", _large_file(24), ALL_ON_CARDS),
    _everyday("unequal 20000 5000"),
]

SEVEN_LOADS = [Workload(name, [f"memload {name} --size 128M"], MEMLOAD)
               for name in ("loop", "reread", "zipf", "uniform", "hotscan", "shift", "stride")]


def _run_operations(load: Workload, guest: Guest) -> Figures:
    run_lines(load, guest)
    return {"costs": printed_figures(guest.transcript)}


def _run_growth(load: Workload, guest: Guest) -> Figures:
    """Each line is run again with ten times its last argument."""
    def costs(line: str) -> Figures:
        if load.must_page:
            return {line.split()[1]: _focus(load, guest, line)["instructions"] / SWEEP_PAGES}
        return printed_figures(guest.run(line, load.timeout))

    growth: Figures = {}
    for line in load.lines:
        small, large = costs(line), costs(f"{line}0")
        growth |= {name: large[name] / small[name] for name in small}
    return {"growth": growth}


def _opcost(*commands: str) -> list[str]:
    return [f"opcost {command}" for command in commands]


OPERATIONS = [Workload("operations", _opcost("processes", "memory", "files"), OPCOST,
                       frames=AMPLE_FRAMES, drive=_run_operations, must_page=False)]

GROWTH = [
    Workload("calls", _opcost("gaps 900", "regions 500", "shared 1024", "relatives 10",
                              "large-file 1024"), OPCOST, StampedFiles({}), AMPLE_FRAMES,
             drive=_run_growth, must_page=False),
    Workload("sweeps", _opcost(f"sweep-moved-windows {SWEEP_PAGES} 500",
                               f"sweep-beside-relatives {SWEEP_PAGES} 4"), OPCOST,
             drive=_run_growth),
]
