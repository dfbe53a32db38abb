"""The FAT volume that holds a load's input, in the form that user/bench/everyday/file.h checks."""

import struct
import tempfile
from collections.abc import Mapping
from pathlib import Path

from harness import fat_image
from harness.guest import PAGE_SIZE
from harness.paths import call

VOLUME_MIB = 600
FOLDER_FILES = 100
INPUT_FILE = 1000000

# Each file's size in pages, by its number.
Inputs = Mapping[int, int]


def small_files(count: int) -> dict[int, int]:
    """Files of 4 to 60 KiB."""
    return {number: 1 + number * 7 % 15 for number in range(count)}


def input_volume(path: Path, inputs: Inputs) -> Path:
    """Makes a disk image that holds these files."""
    fat_image(path, VOLUME_MIB)
    with tempfile.TemporaryDirectory(prefix="ebb-") as tree:
        for number, pages in inputs.items():
            _write_file(Path(tree, *map(str, divmod(number, FOLDER_FILES))), number, pages)
        if inputs:
            call("mcopy", "-s", "-i", f"{path}@@1M", *sorted(Path(tree).iterdir()), "::")
    return path


def _write_file(path: Path, number: int, pages: int) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        for page in range(pages):
            stamp = struct.pack("<II", page, number)
            file.write(stamp * (PAGE_SIZE // len(stamp)))
