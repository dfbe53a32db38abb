"""The FAT volume that holds a load's input, in the form that user/bench/everyday/file.h checks."""

import struct
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from harness import fat_image
from harness.guest import PAGE_SIZE
from harness.paths import call

VOLUME_MIB = 600
FOLDER_FILES = 100
INPUT_FILE = 1000000


def small_files(count: int) -> dict[int, int]:
    """Files of 4 to 60 KiB."""
    return {number: 1 + number * 7 % 15 for number in range(count)}


@dataclass
class StampedFiles:
    """Files in which each page says where it belongs."""

    pages: Mapping[int, int]  # each file's size, by its number
    ext4_on_linux: bool = False

    def key(self) -> object:
        """Stands for the files' contents."""
        return self.pages

    def write(self, path: Path, ext4: bool) -> Path:
        """Makes a disk image that holds the files."""
        fat_image(path, VOLUME_MIB)
        with tempfile.TemporaryDirectory(prefix="ebb-") as tree:
            for number, pages in self.pages.items():
                _write_file(Path(tree, *map(str, divmod(number, FOLDER_FILES))), number, pages)
            if self.pages:
                call("mcopy", "-s", "-i", f"{path}@@1M", *sorted(Path(tree).iterdir()), "::")
        return path


def _write_file(path: Path, number: int, pages: int) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        for page in range(pages):
            stamp = struct.pack("<II", page, number)
            file.write(stamp * (PAGE_SIZE // len(stamp)))
