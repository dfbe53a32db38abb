"""Board time: a model of how long a small board would take, from counts that QEMU makes.

QEMU's own speed says little about a board's, for it has its own prices for exceptions and TLB
flushes. The model charges a nanosecond for each instruction, and for each disk the time that an A1
card needs for its traffic. Nothing overlaps.
"""

from collections.abc import Iterable

from harness import SD_SPEED, Traffic
from harness.guest import PAGE_SIZE

INSTRUCTIONS_PER_SECOND = 1e9


def board_seconds(instructions: int, disks: Iterable[Traffic]) -> float:
    """The modelled time of a run."""
    return instructions / INSTRUCTIONS_PER_SECOND + sum(
        _card_seconds("read", disk.read_requests, disk.pages_read)
        + _card_seconds("write", disk.write_requests, disk.pages_written) for disk in disks)


def _card_seconds(direction: str, requests: int, pages: int) -> float:
    return max(requests / SD_SPEED[f"iops-{direction}"],
               pages * PAGE_SIZE / SD_SPEED[f"bps-{direction}"])
