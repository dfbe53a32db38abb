"""Runs that have been made, each filed under a digest of all that it depends on."""

import hashlib
import json
import os
from pathlib import Path

from .meter import Figures


def digest(*things: object) -> str:
    """A short name for some values. A Path stands for the contents of that file."""
    def describe(thing: object) -> str:
        if isinstance(thing, Path):
            thing = thing.read_bytes()
        return hashlib.sha256(thing).hexdigest() if isinstance(thing, bytes) else str(thing)

    return describe(json.dumps(things, default=describe, sort_keys=True).encode())[:16]


class Store:
    """A folder with a JSON list of runs for each key."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> list[Figures]:
        """The runs so far, oldest first."""
        path = self._folder / f"{key}.json"
        return list(json.loads(path.read_text())) if path.exists() else []

    def add(self, key: str, run: Figures) -> None:
        """Saves one more. A failure is kept only until the next attempt."""
        runs = [*(earlier for earlier in self.get(key) if "error" not in earlier), run]
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._folder / f"{key}.{os.getpid()}"
        unfinished.write_text(json.dumps(runs))
        unfinished.replace(self._folder / f"{key}.json")
