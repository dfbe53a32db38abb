"""What a guest uses during some stretch of a run, counted from outside it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from harness import Guest, Traffic

from .board import board_seconds
from .results import Figures

# A guest's disks, in order. Only loads that need files have the second.
SWAP_DISK, FILE_DISK = 0, 1


@contextmanager
def metered(guest: Guest) -> Iterator[Figures]:
    """Gives figures that are filled in when the block ends."""
    counts = guest.machine.count_instructions
    before = [guest.disk_traffic(disk) for disk, _ in enumerate(guest.machine.disks or [])]
    first_instruction, start = guest.instructions() if counts else 0, time.monotonic()
    figures: Figures = {}
    yield figures

    figures["seconds"] = round(time.monotonic() - start, 3)
    disks = [guest.disk_traffic(disk).since(then) for disk, then in enumerate(before)]
    figures |= _traffic(disks)
    if counts:
        figures["instructions"] = guest.instructions() - first_instruction
        figures["board_seconds"] = round(board_seconds(figures["instructions"], disks), 3)


def _traffic(disks: list[Traffic]) -> Figures:
    total = Traffic(*map(sum, zip(*disks)))
    figures = {"page_ins": total.pages_read, "page_outs": total.pages_written,
               "read_requests": total.read_requests, "write_requests": total.write_requests}
    if len(disks) > FILE_DISK:
        figures["swap_page_outs"] = disks[SWAP_DISK].pages_written
        figures["file_page_ins"] = disks[FILE_DISK].pages_read
    return figures
