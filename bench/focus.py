"""Follows a program that marks its focus: see user/bench/support/focus.h."""

import re
from collections.abc import Mapping

from harness import Guest, GuestError

from .meter import metered
from .results import Figures
from .workloads import RUN_TIMEOUT_SECONDS

# Limits like SD_SPEED, by the disk's number.
Speeds = Mapping[int, Mapping[str, int]]


def run_with_focus(guest: Guest, line: str, speeds: Speeds) -> Figures:
    """Runs a line, and returns the figures of its focus. The disks are slow only during that."""
    guest.start(line)
    _await_mark(guest, "@focus")
    for disk, speed in speeds.items():
        guest.set_disk_speed(disk, speed)
    with metered(guest) as figures:
        guest.send("\r")
        _await_mark(guest, "@done")
    for disk in speeds:
        guest.set_disk_speed(disk, {})

    guest.send("\r")
    status, output = guest.finish(RUN_TIMEOUT_SECONDS)
    if status != 0:
        raise GuestError(f"`{line}` ended with status {status}:\n{output[-2000:]}")
    return figures


def _await_mark(guest: Guest, mark: str) -> None:
    if not guest.expect(rf"({mark})\r*\n|{re.escape(guest.prompt)}", RUN_TIMEOUT_SECONDS)[1]:
        raise GuestError(f"the program ended before {mark}:\n{guest.transcript[-2000:]}")
