"""A guest's serial line, as a pexpect object."""

import os
import queue
import threading
import time
from typing import IO

import pexpect
from pexpect.spawnbase import SpawnBase

# The UART yields a byte at a time. Letting some gather saves the host most of the wake-ups.
GATHER_SECONDS = 0.002


class GuestError(AssertionError):
    """The guest panicked, stopped, timed out or failed a command."""


class Console(SpawnBase):
    """A thread reads all the time, because QEMU stalls the guest when its output is not taken."""

    def __init__(self, from_guest: IO[bytes], to_guest: IO[bytes]) -> None:
        super().__init__(encoding="utf-8", codec_errors="replace", maxread=1 << 16)
        self._to_guest = to_guest
        self._received = bytearray()
        self._unread: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, args=(from_guest,), daemon=True)
        self._reader.start()

    @property
    def received(self) -> bytes:
        """Everything that the guest has sent since it started."""
        return bytes(self._received)

    def send(self, text: str | bytes) -> None:
        """Types on the serial line."""
        try:
            self._to_guest.write(text.encode() if isinstance(text, str) else text)
        except BrokenPipeError:
            pass  # The next expect() reports that QEMU has gone, with its last words.

    def join(self) -> None:
        """Waits for the last output of a QEMU that has exited."""
        self._reader.join()

    def read_nonblocking(self, size: int = 1, timeout: float | None = None) -> str:
        """pexpect's source of input."""
        try:
            chunk = self._unread.get(timeout=None if timeout is None else max(timeout, 0))
        except queue.Empty:
            raise pexpect.TIMEOUT("the guest is silent") from None
        if not chunk:
            self._unread.put(chunk)
            raise pexpect.EOF("QEMU has exited")
        return str(self._decoder.decode(chunk))

    def _read(self, from_guest: IO[bytes]) -> None:
        with from_guest:
            while chunk := os.read(from_guest.fileno(), 1 << 16):
                self._received += chunk
                self._unread.put(chunk)
                time.sleep(GATHER_SECONDS)
        self._unread.put(b"")
