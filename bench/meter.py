"""What a guest uses, counted from outside it, and the models that turn the counts into time.

QEMU's own speed says little about a board's, for it has its own prices for exceptions and TLB
flushes. A model charges a nanosecond for each instruction, and for each disk the time that its
traffic would take. Nothing overlaps.
"""

from typing import Any

from harness import SD_SPEED, Guest, Traffic
from harness.guest import PAGE_SIZE

# What a run measured, by name. A run that failed has only "error".
Figures = dict[str, Any]

# A guest's disks, in order. A load may lack the last two, which a model takes for one.
SWAP_DISK, FILE_DISK, PACKAGE_DISK = range(3)

# An A1 card, and a Raspberry Pi 5's SSD with one request at a time.
MODELS = {
    "card": SD_SPEED,
    "ssd": {"iops-read": 15_000, "iops-write": 50_000,
            "bps-read": 400_000_000, "bps-write": 400_000_000},
}


class Meter:
    """Counts from the moment that it is made."""

    def __init__(self, guest: Guest) -> None:
        self._guest = guest
        self._disks = [guest.disk_traffic(disk) for disk, _ in enumerate(guest.machine.disks or [])]
        self._instructions = guest.instructions()

    def read(self) -> Figures:
        """The instructions so far, each disk's traffic, and the sums of that."""
        disks = [self._guest.disk_traffic(disk).since(then)
                 for disk, then in enumerate(self._disks)]
        if len(disks) > PACKAGE_DISK:
            disks[FILE_DISK:] = [_total(disks[FILE_DISK:])]
        return {"instructions": self._guest.instructions() - self._instructions, "disks": disks,
                **_total(disks)._asdict()}


def _total(disks: list[Traffic]) -> Traffic:
    return Traffic._make(map(sum, zip(Traffic(0, 0, 0, 0), *disks)))


def seconds(run: Figures, model: str) -> float:
    """The modelled time of a run."""
    def transfer(direction: str, requests: int, pages: int) -> float:
        return max(requests / MODELS[model][f"iops-{direction}"],
                   pages * PAGE_SIZE / MODELS[model][f"bps-{direction}"])

    return float(run["instructions"]) / 1e9 + sum(
        transfer("read", disk.read_requests, disk.pages_read)
        + transfer("write", disk.write_requests, disk.pages_written)
        for disk in map(Traffic._make, run["disks"]))
