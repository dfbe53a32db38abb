"""Measurements of Ebb alone: how it scales, what it keeps per page, and how quickly it reacts."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from harness import BUILD, SD_SPEED, Disk, Ebb, Machine, swap_image
from harness.paths import ToolError

from .everyday import PROGRAM
from .measure import measure
from .meter import SWAP_DISK, metered
from .results import Figures
from .systems import MEMORY_MIB, SYSTEMS, Setup
from .volume import INPUT_FILE, input_volume
from .workloads import LOAD_KIB, RUN_TIMEOUT_SECONDS, memloads, printed_figures

SCALE = 10
PAGE_KIB = 4
CORE_ROUNDS = 15
LEAK_CODE_PAGES = 1000
LEAK_PATIENCE_SECONDS = 60


@contextmanager
def _ebb(setup: Setup, scale: int = 1, swap_mib: int = 512, smp: int = 1) -> Iterator[Ebb]:
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        disk = Disk(swap_image(Path(folder, "swap.img"), swap_mib * scale))
        with Ebb(Machine(kernel=setup.kernel, memory=MEMORY_MIB * scale, smp=smp, disks=[disk],
                         programs=[BUILD / "user/tests/idle_calls"],
                         args=f"vm.pages={setup.pages * scale} {setup.ebb_args}")) as ebb:
            yield ebb


def _seconds(ebb: Ebb, *lines: str) -> float:
    start = time.monotonic()
    for line in lines:
        ebb.run(line, RUN_TIMEOUT_SECONDS)
    return time.monotonic() - start


def _microseconds_per_fault(setup: Setup, load: str, scale: int) -> float:
    with _ebb(setup, scale) as ebb:
        seconds = _seconds(ebb, f"memload {load} --size {LOAD_KIB // setup.shrink * scale}K")
        return float(1e6 * seconds / ebb.vmstat()["faults"])


def scaling(load: str) -> Callable[[Setup], Figures]:
    """The time per fault of a load, and of ten times that load in ten times the memory."""
    def probe(setup: Setup) -> Figures:
        small, large = (_microseconds_per_fault(setup, load, scale) for scale in (1, SCALE))
        return {"microseconds_small": small, "microseconds_large": large, "growth": large / small}
    return probe


def metadata(setup: Setup) -> Figures:
    """Frame descriptors and page records, against 1.2% of RAM plus 16 bytes a swapped page."""
    with _ebb(setup) as ebb:
        ebb.start(f"memload verify --size {4 * setup.pages * PAGE_KIB}K --hold 1000 &")
        ebb.expect("memload: holding", RUN_TIMEOUT_SECONDS)
        now = ebb.vmstat()
    allowance = 0.012 * now["pages_total"] * PAGE_KIB * 1024 + 16 * now["swap_used"]
    return {"bytes": now["metadata_bytes"], "swapped_pages": now["swap_used"],
            "wired_pages": now["wired"], "share_of_allowance": now["metadata_bytes"] / allowance}


def two_cores(setup: Setup) -> Figures:
    """Zero-fill faults a second of two processes, over those of one.

    QEMU takes one global lock for each exception of any core. So the same is measured for a
    program that makes about as many system calls, which share nothing: that is the ceiling.
    """
    faults = setup.pages // PAGE_KIB * 20
    lines = {"speed_up": f"memload touch --size {setup.pages}K --passes 20 --quiet",
             "ceiling": f"idle_calls {faults}"}
    ratios: dict[str, list[float]] = {name: [] for name in lines}

    with _ebb(setup, smp=2) as ebb:
        for _, (name, line) in itertools.product(range(CORE_ROUNDS), lines.items()):
            ratios[name].append(2 * _seconds(ebb, line) / _seconds(ebb, f"{line} &", line, "wait"))
        if ebb.vmstat()["zero_fills"] < 3 * CORE_ROUNDS * faults:
            raise ToolError("the load took too few zero-fill faults")
    return {name: statistics.median(rounds) for name, rounds in ratios.items()}


def out_of_memory(setup: Setup) -> Figures:
    """How long a program that outgrows RAM and swap stands still before it is killed."""
    with _ebb(setup, swap_mib=max(1, 64 // setup.shrink)) as ebb:
        ebb.run(f"memload verify --size {4 * setup.pages * PAGE_KIB}K &")
        progress, progress_time = -1, 0.0

        def killed(now: Figures) -> bool:
            nonlocal progress, progress_time
            # Progress that is first seen together with the kill does not count, which errs late.
            if progress < 0 or not now["oom_kills"] and now["zero_fills"] != progress:
                progress, progress_time = now["zero_fills"], time.monotonic()
            return bool(now["oom_kills"])

        ebb.wait_until(killed)
        seconds = time.monotonic() - progress_time
        ebb.attempt("wait")
        return {"seconds": seconds, "kills": ebb.vmstat()["oom_kills"]}


def thrashing(setup: Setup) -> Figures:
    """How soon the shell answers during random writes over four times RAM, on both disks."""
    def answer_milliseconds(ebb: Ebb) -> float:
        time.sleep(0.05)
        start = time.monotonic()
        ebb.start("vmstat -j")
        ebb.wait_for_prompt()
        return 1000 * (time.monotonic() - start)

    with _ebb(setup) as ebb:
        ebb.run(f"memload uniform --size {4 * setup.pages * PAGE_KIB}K --writes 100 --passes 999 &")
        ebb.wait_until(lambda now: int(now["page_ins"]) > 1000, RUN_TIMEOUT_SECONDS)
        times = [answer_milliseconds(ebb) for _ in range(50)]
        ebb.set_disk_speed(SWAP_DISK, SD_SPEED)
        times += [answer_milliseconds(ebb) for _ in range(50)]
    return {"median_ms": statistics.median(times), "slowest_ms": max(times)}


def demo(setup: Setup) -> Figures:
    """The page-ins of the shell's `demo`, over those with the classic policy."""
    def page_ins(system: str) -> int:
        with SYSTEMS[system].boot(setup, Machine()) as ebb, metered(ebb) as figures:
            ebb.run("demo", RUN_TIMEOUT_SECONDS)
        return int(figures["page_ins"])

    adaptive, classic = page_ins("ebb"), page_ins("ebb-classic")
    return {"page_ins": adaptive, "classic_page_ins": classic, "ratio": adaptive / classic}


def incompressible(setup: Setup) -> Figures:
    """Instructions for data that does not pack, over those with no pool to try it for."""
    no_pool = replace(setup, ebb_args=f"{setup.ebb_args} vm.compress=0")
    ratios = {load.name: measure(setup, SYSTEMS["ebb"], load)["instructions"]
              / measure(no_pool, SYSTEMS["ebb"], load)["instructions"]
              for load in memloads(setup) if load.name in ("loop", "uniform")}
    return {**ratios, "worst": max(ratios.values())}


def encryption(setup: Setup) -> Figures:
    """What it adds to `loop`, which does little but move pages that do not pack."""
    load = next(load for load in memloads(setup) if load.name == "loop")
    plain, secret = (measure(replace(setup, ebb_args=f"{setup.ebb_args} vm.encrypt={choice}"),
                             SYSTEMS["ebb"], load) for choice in (0, 1))
    return {"instructions_a_page": (secret["instructions"] - plain["instructions"])
            / (secret["page_ins"] + secret["page_outs"]),
            "board_ratio": secret["board_seconds"] / plain["board_seconds"]}


def _without_swap(setup: Setup, line: str, disks: list[Disk]) -> Figures:
    with SYSTEMS["ebb"].boot(setup, Machine(disks=disks, files=PROGRAM)) as ebb:
        return printed_figures(ebb.run(line, RUN_TIMEOUT_SECONDS))


def leak(setup: Setup) -> Figures:
    """How long a leak lives while it squeezes out its own code, which is on an SD card."""
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        code = input_volume(Path(folder, "files.img"), {INPUT_FILE: LEAK_CODE_PAGES})
        return _without_swap(setup, f"everyday leak {LEAK_PATIENCE_SECONDS}",
                             [Disk(code, throttle=SD_SPEED)])


def victim(setup: Setup) -> Figures:
    """Whether a small sleeper dies in place of a hog of shared memory."""
    return _without_swap(setup, f"everyday victim {setup.pages // 13} {3 * setup.pages}", [])


PROBES: dict[str, Callable[[Setup], Figures]] = {
    "scale-loop": scaling("loop"),
    "scale-uniform": scaling("uniform"),
    "metadata": metadata,
    "two-cores": two_cores,
    "out-of-memory": out_of_memory,
    "thrashing": thrashing,
    "demo": demo,
    "incompressible": incompressible,
    "encryption": encryption,
    "leak": leak,
    "victim": victim,
}
