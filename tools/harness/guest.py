"""A running QEMU with a shell on its serial line: what Ebb and Linux have in common."""

import contextlib
import dataclasses
import re
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pexpect

from .console import Console, GuestError
from .machine import Machine
from .qmp import Monitor

# Generous, because it only matters when something is broken or the host is overloaded.
TIMEOUT_SECONDS = 180.0
# QEMU's main loop can sleep through a timer, as seen on Versal. Any monitor command wakes it.
NUDGE_SECONDS = 5.0
PAGE_SIZE = 4096
PANIC = r"(?:^|\n|\] )(?:panic: |Kernel panic)"

# QEMU dies with its parent, however that ends.
TIED_TO_PARENT = ["setpriv", "--pdeathsig", "KILL"]

AnyGuest = TypeVar("AnyGuest", bound="Guest")


class Result(NamedTuple):
    """What a shell line did. The output has plain newlines, and neither echo nor prompt."""

    status: int
    output: str


class Traffic(NamedTuple):
    """Disk traffic as QEMU counts it."""

    pages_read: int
    pages_written: int
    read_requests: int
    write_requests: int

    def since(self, earlier: "Traffic") -> "Traffic":
        """The traffic between an earlier reading and this one."""
        return Traffic(*(now - then for now, then in zip(self, earlier)))


class Guest:
    """Boots when made, and by default waits for the first prompt. Use `with`, or call close()."""

    prompt: str

    def __init__(self, machine: Machine, wait: bool = True) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="ebb-")
        self._monitor: Monitor | None = None
        self.folder = Path(self._scratch.name)
        self.machine = dataclasses.replace(machine)
        self.machine.prepare(self.folder)

        command = TIED_TO_PARENT + self.machine.command() + [
            "-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console",
            "-monitor", "none", "-qmp", f"unix:{self.folder}/qmp,server=on,wait=off"]
        self.qemu = subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE,
                                     stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert self.qemu.stdin and self.qemu.stdout
        self.console = Console(self.qemu.stdout, self.qemu.stdin)
        try:
            self.boot_log = self.wait_for_prompt() if wait else ""
        except BaseException:
            self.close()
            raise

    def __enter__(self: AnyGuest) -> AnyGuest:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Pulls the plug and removes the files that were made for this guest."""
        if self._monitor:
            self._monitor.close()
        self.qemu.kill()
        self.qemu.wait()
        self.console.join()
        if self.qemu.stdin:
            self.qemu.stdin.close()
        self._scratch.cleanup()

    @property
    def transcript(self) -> str:
        """All that the guest has printed so far."""
        return _plain(self.console.received.decode(errors="replace"))

    def send(self, text: str | bytes) -> None:
        """Types exactly this."""
        self.console.send(text)

    def expect(self, pattern: str, timeout: float = TIMEOUT_SECONDS) -> re.Match[str]:
        """Consumes output up to a match of the regular expression. Lines end in CR LF here."""
        outcome = self._await([pattern, PANIC, pexpect.EOF], timeout)
        if outcome == 0:
            match: re.Match[str] = self.console.match
            return match
        if outcome == 1:
            time.sleep(1)  # for the backtrace
        cause = ("the kernel panicked", "QEMU exited", f"{timeout:g} s passed")[outcome - 1]
        raise GuestError(f"{cause} while waiting for {pattern!r}:\n{self.transcript[-4000:]}")

    def wait_for_prompt(self, timeout: float = TIMEOUT_SECONDS) -> str:
        """Returns the output up to the next prompt."""
        self.expect(re.escape(self.prompt), timeout)
        return _plain(self.console.before)

    def start(self, line: str) -> None:
        """Enters a line and returns while it runs. finish() collects the result."""
        self.send(line + "\r")
        self.expect(r"\n")

    def finish(self, timeout: float = TIMEOUT_SECONDS) -> Result:
        """Waits for the running line to end, and asks the shell for its status."""
        output = self.wait_for_prompt(timeout)
        self.send("status\r")
        status = int(self.expect(r"status: (-?\d+)\r?\n", timeout)[1])
        # A background job can print between the two lines. Keep that, but not our own echo.
        output += re.sub(rf"({re.escape(self.prompt)})?status\n", "", _plain(self.console.before))
        return Result(status, output + self.wait_for_prompt())

    def attempt(self, line: str, timeout: float = TIMEOUT_SECONDS) -> Result:
        """Runs a line that may fail."""
        self.start(line)
        return self.finish(timeout)

    def run(self, line: str, timeout: float = TIMEOUT_SECONDS) -> str:
        """Runs a line that must succeed, and returns its output."""
        status, output = self.attempt(line, timeout)
        if status != 0:
            raise GuestError(f"`{line}` ended with status {status}:\n{output[-4000:]}")
        return output

    def poweroff(self, timeout: float = TIMEOUT_SECONDS) -> None:
        """Shuts down in good order and waits until QEMU has exited."""
        self.send("poweroff\r")
        self.wait_for_exit(timeout)

    def wait_for_exit(self, timeout: float = TIMEOUT_SECONDS) -> None:
        """Waits until QEMU has exited, without a panic."""
        if self._await([pexpect.EOF, PANIC], timeout) != 0:
            raise GuestError(f"the guest did not power off:\n{self.transcript[-4000:]}")
        self.qemu.wait()

    def qmp(self, command: str, **arguments: Any) -> Any:
        """Sends a command to QEMU itself."""
        self._monitor = self._monitor or Monitor(self.folder / "qmp")
        return self._monitor.execute(command, **arguments)

    def disk_traffic(self, disk: int = 0) -> Traffic:
        """One disk's traffic since the machine started, as QEMU counts it: not for SD cards."""
        stats = next(entry["stats"] for entry in self.qmp("query-blockstats")
                     if entry["device"] == f"disk{disk}")
        return Traffic(stats["rd_bytes"] // PAGE_SIZE, stats["wr_bytes"] // PAGE_SIZE,
                       stats["rd_operations"], stats["wr_operations"])

    def throttle(self, disk: int = 0, **limits: int) -> None:
        """Changes a disk's speed, as in throttle(iops_wr=4). No limits means full speed."""
        unlimited = dict.fromkeys(("bps", "bps_rd", "bps_wr", "iops", "iops_rd", "iops_wr"), 0)
        self.qmp("block_set_io_throttle", device=f"disk{disk}", **(unlimited | limits))

    def set_disk_speed(self, disk: int, speed: Mapping[str, int]) -> None:
        """The same, with limits named as in SD_SPEED."""
        self.throttle(disk, **{limit.replace("-read", "_rd").replace("-write", "_wr"): value
                               for limit, value in speed.items()})

    def instructions(self) -> int:
        """How many have been executed, on a machine that has `count_instructions`."""
        return int(self.qmp("query-replay")["icount"])

    def _await(self, patterns: list[Any], timeout: float) -> int:
        """Returns which pattern came first, or after the time-out, their number."""
        deadline = time.monotonic() + timeout
        while True:
            left = deadline - time.monotonic()
            outcome: int = self.console.expect([*patterns, pexpect.TIMEOUT],
                                               max(0, min(left, NUDGE_SECONDS)))
            if outcome < len(patterns) or left <= NUDGE_SECONDS:
                return outcome
            with contextlib.suppress(OSError, GuestError):  # QEMU may have just exited
                self.qmp("query-status")


def _plain(text: str) -> str:
    return text.replace("\r", "")
