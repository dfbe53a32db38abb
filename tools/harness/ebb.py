"""Ebb as a guest."""

import json
import re
import time
from collections.abc import Callable
from typing import Any

from .console import GuestError
from .guest import TIMEOUT_SECONDS, Guest

Statistics = dict[str, Any]


class Ebb(Guest):
    """Ebb, at its shell."""

    prompt = "ebb> "

    def vmstat(self) -> Statistics:
        """One snapshot of the counters."""
        output = self.run("vmstat -j")
        line = re.search(r"\{.*\}", output)
        if not line:
            raise GuestError(f"vmstat -j printed no JSON:\n{output}")
        statistics: Statistics = json.loads(line[0])
        return statistics

    def wait_until(self, condition: Callable[[Statistics], bool],
                   timeout: float = TIMEOUT_SECONDS) -> Statistics:
        """Polls the counters until they meet a condition, and returns that snapshot."""
        deadline = time.monotonic() + timeout
        while not condition(statistics := self.vmstat()):
            if time.monotonic() > deadline:
                raise GuestError(f"the condition was not met in {timeout:g} s: {statistics}")
            time.sleep(0.1)
        return statistics
