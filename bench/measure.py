"""One workload on one freshly booted system, with its disk traffic counted from outside."""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

from harness import BUILD, SD_SPEED, Disk, Ebb, Guest, GuestError, Linux, swap_image

from .results import Figures
from .systems import Setup, System
from .workloads import Workload

RUN_TIMEOUT_SECONDS = 400

# The parts of a workload's output that must be the same on every system.
ANSWER = re.compile(r"^result\b.*|^[0-9a-f]{32}\b|memload: \w+ of \d+ pages ok", re.MULTILINE)


def measure(setup: Setup, system: System, workload: Workload, sd_speed: bool) -> Figures:
    """Runs a workload, timed by the host's clock."""
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        disk = Disk(swap_image(Path(folder, "swap.img")), throttle=SD_SPEED if sd_speed else {})
        with system.boot(setup, disk, workload.files()) as guest:
            free_pages = _free_pages(guest)
            traffic, start = guest.disk_traffic(), time.monotonic()
            for line in workload.lines:
                guest.run(line, RUN_TIMEOUT_SECONDS)
            seconds, traffic = time.monotonic() - start, guest.disk_traffic().since(traffic)
            vmstat = guest.vmstat() if isinstance(guest, Ebb) else {}
            if not traffic.pages_written and not vmstat.get("pool_stores"):
                raise GuestError(f"{workload.name} did not page:\n{guest.transcript[-2000:]}")

            return {
                "seconds": round(seconds, 3),
                "page_ins": traffic.pages_read,
                "page_outs": traffic.pages_written,
                "read_requests": traffic.read_requests,
                "write_requests": traffic.write_requests,
                "free_pages_before": free_pages,
                "answer": _answer(guest, workload),
                **({"vmstat": vmstat} if vmstat else {}),
            }


def optimum(setup: Setup, workload: Workload) -> Figures:
    """The page-ins of Belady's optimum for a memload, from its trace."""
    program, *arguments = workload.lines[0].split()
    trace = subprocess.run(["qemu-aarch64", str(BUILD / "user/bin" / program), *arguments,
                            "--trace"], stdout=subprocess.PIPE, check=True).stdout
    replay = [str(BUILD / "host/ebb-replay"), "--frames", str(setup.pages), "--baselines", "--json"]
    output = subprocess.run([*replay, "-"], input=trace, stdout=subprocess.PIPE, check=True).stdout
    return {"page_ins": json.loads(output)["optimum"]["page_ins"]}


def _free_pages(guest: Guest) -> int:
    if isinstance(guest, Linux):
        return guest.counters()["nr_free_pages"]
    assert isinstance(guest, Ebb)
    return int(guest.vmstat()["free"])


def _answer(guest: Guest, workload: Workload) -> str:
    """A shell does not fail for a failed background job, so each memload must report success."""
    answers = sorted(ANSWER.findall(guest.transcript))
    if len(answers) < max(1, sum(line.startswith("memload") for line in workload.lines)):
        raise GuestError(f"{workload.name} gave no answer:\n{guest.transcript[-2000:]}")
    return "; ".join(answers)
