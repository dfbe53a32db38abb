"""Reads from a card's image what a Raspberry Pi's firmware would."""

import codecs
import json
import os
import tempfile
from pathlib import Path

from .paths import ToolError, call


def card_arguments(image: Path) -> str:
    """The text of cmdline.txt on the first FAT volume that has one, or else ""."""
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder:
        # mtools gives some characters of a path a meaning, so it gets a plain one.
        link, copy = Path(folder, "card"), Path(folder, "cmdline.txt")
        link.symlink_to(image.resolve())
        for offset in _volume_offsets(link):
            try:
                call("mcopy", "-i", f"{link}@@{offset}", "::cmdline.txt", copy)
            except ToolError:
                continue
            return _decode(copy.read_bytes())
    return ""


def _volume_offsets(image: Path) -> list[int]:
    """Where the partitions start; and 0, for a card that has none."""
    try:
        table = json.loads(call("sfdisk", "--json", image))["partitiontable"]
    except ToolError:
        return [0]
    return [entry["start"] * table["sectorsize"] for entry in table.get("partitions", [])] + [0]


def _decode(data: bytes) -> str:
    """Windows editors may save UTF-16. Without a byte-order mark, its zeros give it away."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif 0 in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        text = os.fsdecode(data.removeprefix(codecs.BOM_UTF8))
    return text.partition("\0")[0].strip()
