"""One workload on one freshly booted system."""

import re
import tempfile
from pathlib import Path

from harness import Disk, Ebb, Guest, GuestError, Linux, Machine, root_image, swap_image

from .meter import Figures, Meter
from .systems import AMPLE_TIMES_RAM, System
from .workload import Workload

# The parts of a workload's output that must be the same on every system.
ANSWER = re.compile(r"\bresult\b.*|memload: \w+ of \d+ pages ok")


def measure(system: System, load: Workload) -> Figures:
    """Makes a run."""
    ext4 = bool(not system.kernel and load.volume and load.volume.ext4_on_linux)
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        images = [swap_image(Path(folder, "swap"), load.swap_mib)] if load.swap_mib else []
        if load.volume:
            images.append(load.volume.write(Path(folder, "files"), ext4))
        disks = [Disk(image, throttle=dict(load.speeds.get(number, {})))
                 for number, image in enumerate(images)]
        machine = Machine(smp=load.cores, disks=disks, files=load.files,
                          root=root_image(*load.packages) if load.packages else None,
                          count_instructions=not load.timed)
        with system.booted(machine, load.frames, ext4, load.timeout) as guest:
            for disk, speed in load.speeds.items():
                guest.set_disk_speed(disk, speed)
            if load.timed:
                return load.drive(load, guest)
            meter = Meter(guest)
            run = load.drive(load, guest) | meter.read()
            if "cut_off" not in run:
                run |= _check(guest, load, load.must_page and system.ram < AMPLE_TIMES_RAM)
            return run


def _check(guest: Guest, load: Workload, must_page: bool) -> Figures:
    """The answer, and the kernel's own counters."""
    answer = "; ".join(sorted(ANSWER.findall(guest.transcript)))
    if not answer:
        raise GuestError(f"{load.name} gave no answer:\n{guest.transcript[-2000:]}")

    assert isinstance(guest, (Ebb, Linux))
    counters = guest.vmstat() if isinstance(guest, Ebb) else guest.counters()
    if must_page and not any(map(counters.get, ("reclaimed", "pgsteal_anon", "pgsteal_file"))):
        raise GuestError(f"{load.name} did not page:\n{guest.transcript[-2000:]}")
    return {"answer": answer, "counters": counters}
