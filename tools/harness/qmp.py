"""A client for QEMU's machine protocol."""

import json
import socket
from pathlib import Path
from typing import Any

from .console import GuestError

TIMEOUT_SECONDS = 120


class Monitor:
    """One connection to a running QEMU."""

    def __init__(self, path: Path) -> None:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT_SECONDS)
            connection.connect(str(path))
            self._stream = connection.makefile("rw", encoding="utf-8")
        self.execute("qmp_capabilities")

    def execute(self, command: str, **arguments: Any) -> Any:
        """Sends a command and returns its result. Events that arrive meanwhile are dropped."""
        self._stream.write(json.dumps({"execute": command, "arguments": arguments}) + "\n")
        self._stream.flush()
        while line := self._stream.readline():
            reply = json.loads(line)
            if "error" in reply:
                raise GuestError(f"QMP {command}: {reply['error']['desc']}")
            if "return" in reply:
                return reply["return"]
        raise GuestError(f"QEMU exited during {command}")

    def close(self) -> None:
        """Ends the connection."""
        self._stream.close()
