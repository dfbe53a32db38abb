"""What a system is asked to do. The same lines are typed into either shell."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from harness import Guest
from harness.initrd import Files

from .meter import Figures
from .store import digest

# About 78 MiB.
USUAL_FRAMES = 19840


class Volume(Protocol):
    """The files of /boot."""

    ext4_on_linux: bool

    def key(self) -> object:
        """Stands for their contents."""

    def write(self, path: Path, ext4: bool) -> Path:
        """Makes a disk image of them."""


def run_lines(load: "Workload", guest: Guest) -> Figures:
    """The plainest way to drive a workload."""
    for line in load.lines:
        guest.run(line, load.timeout)
    return {}


def printed_figures(output: str) -> Figures:
    """What a program of user/bench has measured itself."""
    return {name: float(value) for name, value in re.findall(r"(?m)^figure (\S+) (\S+)$", output)}


@dataclass(frozen=True)
class Workload:
    """Shell lines, and the machine that they need."""

    name: str
    lines: list[str]
    files: Files = field(default_factory=dict)  # for the initrd
    volume: Volume | None = None
    frames: int = USUAL_FRAMES
    swap_mib: int = 512  # with 0 there is no such disk
    packages: tuple[str, ...] = ()  # Debian's, on a disk of their own
    cores: int = 1
    # Limits like SD_SPEED, by the disk's number: for the whole run, and for the load's focus.
    speeds: Mapping[int, Mapping[str, int]] = field(default_factory=dict)
    focus_speeds: Mapping[int, Mapping[str, int]] = field(default_factory=dict)
    # Runs the lines, and returns any figures that only it can collect.
    drive: Callable[["Workload", Guest], Figures] = run_lines
    timed: bool = False  # the guest's clock is the host's, so nothing is counted
    must_page: bool = True
    timeout: float = 0  # seconds of the host's clock, from --timeout
    # Seconds, by model. A real job is cut off once it has passed them all.
    limits: Mapping[str, float] = field(default_factory=dict)

    def key(self) -> str:
        """Stands for all that a run's figures owe to the workload."""
        return digest(self.lines, self.files, self.volume and self.volume.key(), self.frames,
                      self.swap_mib, self.cores, self.speeds, self.focus_speeds, self.timed,
                      *self.packages)
