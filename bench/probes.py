"""Ebb alone, by the host's clock: how quickly it reacts, and what it keeps for each page."""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace

from harness import BUILD, SD_SPEED, Ebb, Guest, GuestError
from harness.guest import PAGE_SIZE
from harness.initrd import in_bin

from .loads import EVERYDAY, EVERYDAY_LOADS, MEMLOAD
from .meter import SWAP_DISK, Figures
from .volume import INPUT_FILE, StampedFiles
from .workload import USUAL_FRAMES, Workload, printed_figures

FOUR_TIMES_RAM = f"--size {4 * USUAL_FRAMES * PAGE_SIZE // 1024}K"
CORE_ROUNDS = 15
CORE_FAULTS = USUAL_FRAMES // 4 * 20


def _metadata(load: Workload, ebb: Ebb) -> Figures:
    """Frame descriptors and page records, against 1.2% of RAM plus 16 bytes a swapped page."""
    ebb.start(load.lines[0])
    ebb.expect("memload: holding", load.timeout)
    now = ebb.vmstat()
    allowance = 0.012 * now["pages_total"] * PAGE_SIZE + 16 * now["swap_used"]
    return {"share_of_allowance": now["metadata_bytes"] / allowance}


def _two_cores(load: Workload, ebb: Ebb) -> Figures:
    """The pace of two processes over that of one.

    QEMU takes one global lock for each exception of any core. So the same is measured for a
    program that makes about as many system calls, which share nothing: that is the ceiling.
    """
    def seconds(line: str) -> float:
        start = time.monotonic()
        ebb.run(line, load.timeout)
        return time.monotonic() - start

    rounds = [[2 * seconds(line) / seconds(f"{line} & {line}; wait") for line in load.lines]
              for _ in range(CORE_ROUNDS)]
    if ebb.vmstat()["zero_fills"] < 3 * CORE_ROUNDS * CORE_FAULTS:
        raise GuestError("the load took too few zero-fill faults")
    return dict(zip(("speed_up", "ceiling"), map(statistics.median, zip(*rounds))))


def _out_of_memory(load: Workload, ebb: Ebb) -> Figures:
    """How long a program that outgrows RAM and swap stands still before it is killed."""
    ebb.run(load.lines[0])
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


def _thrashing(load: Workload, ebb: Ebb) -> Figures:
    """How soon the shell answers, with a fast disk and then with a card."""
    def answer_milliseconds() -> float:
        time.sleep(0.05)
        start = time.monotonic()
        ebb.start("vmstat -j")
        ebb.wait_for_prompt()
        return 1000 * (time.monotonic() - start)

    ebb.run(load.lines[0])
    ebb.wait_until(lambda now: int(now["page_ins"]) > 1000, load.timeout)
    times = [answer_milliseconds() for _ in range(50)]
    ebb.set_disk_speed(SWAP_DISK, SD_SPEED)
    times += [answer_milliseconds() for _ in range(50)]
    return {"slowest_ms": max(times)}


def _printed(load: Workload, ebb: Ebb) -> Figures:
    return printed_figures(ebb.run(load.lines[0], load.timeout))


def _probe(name: str, drive: Callable[[Workload, Ebb], Figures], *lines: str) -> Workload:
    def drive_ebb(load: Workload, guest: Guest) -> Figures:
        assert isinstance(guest, Ebb)
        return drive(load, guest)

    files = EVERYDAY | MEMLOAD | in_bin([BUILD / "user/tests/idle_calls"])
    return Workload(name, list(lines), files, drive=drive_ebb, timed=True)


PROBES = [
    *(replace(load, name=f"{load.name}-wait", timed=True)
      for load in EVERYDAY_LOADS if load.name in ("fsync", "slow-writer")),
    _probe("metadata", _metadata, f"memload verify {FOUR_TIMES_RAM} --hold 1000 &"),
    replace(_probe("two-cores", _two_cores,
                   f"memload touch --size {USUAL_FRAMES}K --passes 20 --quiet",
                   f"idle_calls {CORE_FAULTS}"), cores=2),
    replace(_probe("out-of-memory", _out_of_memory, f"memload verify {FOUR_TIMES_RAM} &"),
            swap_mib=64),
    _probe("thrashing", _thrashing,
           f"memload uniform {FOUR_TIMES_RAM} --writes 100 --passes 999 &"),
    replace(_probe("leak", _printed, "everyday leak 60"), swap_mib=0,
            volume=StampedFiles({INPUT_FILE: 1000}), speeds={0: SD_SPEED}),
    replace(_probe("victim", _printed, f"everyday victim {USUAL_FRAMES // 13} {3 * USUAL_FRAMES}"),
            swap_mib=0),
]

# What is shown of them: the probe, its figure, what that is, and the least and most to aim for.
AIMS = [
    ("fsync-wait", "worst_ms", "Slowest append beside `fsync`, ms", 0, 250),
    ("slow-writer-wait", "slowdown", "Time to page beside `slow-writer`, over alone", 0, 2.5),
    ("metadata", "share_of_allowance", "Metadata, over 1.2% of RAM and 16 B a swapped page", 0, 1),
    ("two-cores", "speed_up", "Zero-fill rate of two cores, over one", 1.7, None),
    ("two-cores", "ceiling", "QEMU's ceiling for that", 1.7, None),
    ("out-of-memory", "seconds", "Seconds from last progress to the kill", 0, 5),
    ("out-of-memory", "kills", "Kills that it took", 0, 1),
    ("thrashing", "slowest_ms", "Slowest answer of the shell while thrashing, ms", 0, 100),
    ("leak", "seconds", "Seconds until a leak without swap is killed", 0, 45),
    ("victim", "bystanders_killed", "Bystanders killed in place of a hog", 0, 0),
]
