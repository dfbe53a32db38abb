"""One workload on one freshly booted system."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import BUILD, Disk, Ebb, Guest, GuestError, Linux, Machine, swap_image

from .meter import metered
from .results import Figures
from .systems import Setup, System
from .volume import input_volume
from .workloads import Workload, printed_figures

# The parts of a workload's output that must be the same on every system.
ANSWER = re.compile(r"\bresult\b.*|^[0-9a-f]{32}\b|memload: \w+ of \d+ pages ok", re.MULTILINE)


def measure(setup: Setup, system: System, workload: Workload, timed: bool = False) -> Figures:
    """Runs a workload. Its instructions are counted, unless it is to be timed."""
    with _booted(setup, system, workload, timed) as guest:
        free_pages = _free_pages(guest)
        with metered(guest) as figures:
            extras = workload.drive(guest)
        if isinstance(guest, Ebb):
            extras["vmstat"] = guest.vmstat()
        pooled = extras.get("vmstat", {}).get("pool_stores") or _swapped_to_zram(system, guest)
        if workload.must_page and not (figures["page_ins"] or figures["page_outs"] or pooled):
            raise GuestError(f"{workload.name} did not page:\n{guest.transcript[-2000:]}")

        if "parts" not in extras:
            figures |= printed_figures(guest.transcript)
        return {**figures, "free_pages_before": free_pages, "answer": _answer(guest, workload),
                **extras}


def optimum(setup: Setup, workload: Workload) -> Figures:
    """The page-ins of Belady's optimum for a memload, from its trace."""
    program, *arguments = workload.lines[0].split()
    trace = subprocess.run(["qemu-aarch64", str(BUILD / "user/bin" / program), *arguments,
                            "--trace"], stdout=subprocess.PIPE, check=True).stdout
    replay = [str(BUILD / "host/ebb-replay"), "--frames", str(setup.pages), "--baselines", "--json"]
    output = subprocess.run([*replay, "--unit", "page", "-"], input=trace, stdout=subprocess.PIPE,
                            check=True).stdout
    return {"page_ins": json.loads(output)["optimum"]["page_ins"]}


@contextmanager
def _booted(setup: Setup, system: System, workload: Workload, timed: bool) -> Iterator[Guest]:
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        disks = [Disk(swap_image(Path(folder, "swap.img"), workload.swap_mib),
                      throttle=workload.swap_speed)]
        if workload.inputs is not None:
            disks.append(Disk(input_volume(Path(folder, "files.img"), workload.inputs)))
        machine = Machine(disks=disks, files=workload.files(), count_instructions=not timed)
        with system.boot(setup, machine, workload.size) as guest:
            yield guest


def _free_pages(guest: Guest) -> int:
    if isinstance(guest, Linux):
        return guest.counters()["nr_free_pages"]
    assert isinstance(guest, Ebb)
    return int(guest.vmstat()["free"])


def _swapped_to_zram(system: System, guest: Guest) -> bool:
    return system.zram and isinstance(guest, Linux) and guest.counters()["pswpout"] > 0


def _answer(guest: Guest, workload: Workload) -> str:
    """A shell does not fail for a failed background job, so each memload must report success."""
    answers = sorted(ANSWER.findall(guest.transcript))
    if len(answers) < max(1, sum(line.startswith("memload") for line in workload.lines)):
        raise GuestError(f"{workload.name} gave no answer:\n{guest.transcript[-2000:]}")
    return "; ".join(answers)
