"""Runs real programs under random abuse, and looks for a wrong byte, a leak, a hang or a panic.

The seed picks a machine of a few MiB, whose swap disks have bad slots or wear out. An episode
starts self-checking programs on it, kills and stops them, changes tunables, turns swap off and on,
and slows, stalls and overwrites the disks. vmcheck runs after every step. Afterwards no slot,
anonymous page or commitment may be left, and at the end fsck.fat must find no fault with /boot.

The seed fixes the machines, programs and disturbances, though not their timing.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

from episode import Episode
from harness import BUILD, Ebb
from harness.disks import MIB
from harness.paths import ToolError, call
from machines import BOOT_DISK, random_machine, worn_area_name

EPISODES_PER_MACHINE = 25

# The bounded caches of names and files, and partly used pages of the heap, count as wired.
WIRED_SLACK_PAGES = 64

COUNTERS = ["page_ins", "page_outs", "pool_stores", "packed_outs", "file_outs", "io_errors",
            "checksum_errors", "oom_kills", "discarded"]
LOG = BUILD / "soak.log"


def check_for_leaks(ebb: Ebb, episode: Episode, at_boot: dict) -> dict:
    """With every program gone, so must be all that they held."""
    def is_back(stats):
        return (stats["swap_used"] == stats["swap_packed"] == stats["anonymous"] == 0
                and stats["pool_pages"] == stats["pool_frames"] == 0
                and stats["committed"] == at_boot["committed"])

    ebb.wait_until(is_back, timeout=30)
    # Encryption has a reserve of frames, and so has an area whose writes are read back.
    ebb.run("sysctl vm.encrypt=0")
    if episode.damaging:
        for area in episode.areas:
            ebb.run(f"swapoff {area}; swapon {area}")
    stats = ebb.wait_until(lambda stats: stats["wired"] <= at_boot["wired"] + WIRED_SLACK_PAGES,
                           timeout=30)
    ebb.run("vmcheck; sysctl vm.encrypt=auto")
    return stats


def check_volume(disk: Path) -> None:
    volume = disk.with_suffix(".volume")
    volume.write_bytes(disk.read_bytes()[MIB:])
    call("fsck.fat", "-n", volume)


def run_episodes(ebb: Ebb, seed: int, deadline: float, totals: Counter) -> None:
    ebb.run(f"swapoff {worn_area_name(ebb.machine)}")
    ebb.run("sysctl vm.encrypt=0")
    at_boot = ebb.vmstat()
    ebb.run("sysctl vm.encrypt=auto")
    for number in range(EPISODES_PER_MACHINE):
        episode = Episode(ebb, Random(f"{seed}/{number}"))
        endings = episode.run()
        stats = check_for_leaks(ebb, episode, at_boot)
        totals.update(["episodes", *endings])
        print(f"  episode {number}: {', '.join(endings)}; {stats['page_ins']} page-ins, "
              f"{stats['wired']} pages wired", flush=True)
        if time.monotonic() > deadline:
            break
    totals.update({counter: stats[counter] for counter in COUNTERS})
    totals["resets"] += ebb.transcript.count("resetting the device")


def soak_one_machine(seed: int, deadline: float, totals: Counter) -> None:
    with tempfile.TemporaryDirectory(prefix="ebb-soak-") as folder:
        machine = random_machine(Random(seed), Path(folder))
        print(f"seed {seed}: {machine.kernel.relative_to(BUILD)}, {machine.smp} x {machine.cpu}, "
              f"{machine.domains} domains, {machine.args}, {machine.disks[1].bus}", flush=True)
        with Ebb(machine) as ebb:
            try:
                run_episodes(ebb, seed, deadline, totals)
                ebb.poweroff()
            finally:
                LOG.write_text(ebb.transcript)
        check_volume(machine.disks[BOOT_DISK].path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1, help="of the first machine; the next adds 1")
    options = parser.parse_args()

    deadline = time.monotonic() + 60 * options.minutes
    totals: Counter = Counter()
    seed = options.seed
    try:
        while seed == options.seed or time.monotonic() < deadline:
            soak_one_machine(seed, deadline, totals)
            seed += 1
    except (AssertionError, ToolError) as error:
        sys.exit(f"{error}\nsoak: failed with SOAK_SEED={seed}; the console is in {LOG}")
    print("soak: passed;", ", ".join(f"{name} {count}" for name, count in totals.items()))


if __name__ == "__main__":
    main()
