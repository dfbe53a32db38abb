"""A user's own card for a Pi: what the firmware would read from it, and lending it packages."""

import codecs
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from .disks import MIB, SECTOR, Disk, blank_image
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


def with_root(card: Path, root: Path, folder: Path) -> tuple[Disk, int]:
    """A larger card that has an EROFS image too, and the number of that partition.

    A Pi has one slot, and the user's card must not change. So QEMU joins three extents: a new
    partition table, the card itself, which is written in place, and the image.
    """
    gap, card_sectors = 4 * MIB // SECTOR, card.stat().st_size // SECTOR
    root_start, root_sectors = gap + card_sectors, root.stat().st_size // SECTOR
    sectors = 1 << (root_start + root_sectors + gap).bit_length()
    rest = blank_image(folder / "rest.img", sectors * SECTOR // MIB)
    (folder / "card.img").symlink_to(card.resolve())

    table = _table(folder / "card.img")
    own = table.get("partitions") or [{"start": 0, "size": card_sectors, "type": "c"}]
    lines = [f"{entry.get('node', 'card1')}: start={gap + entry['start']}, size={entry['size']}, "
             f"type={entry['type']}" for entry in own]
    call("sfdisk", "--quiet", "--label", table.get("label", "dos"), rest,
         stdin="\n".join([*lines, f"start={root_start}, size={root_sectors}\n"]))
    call("dd", f"if={root}", f"of={rest}", "bs=1M", f"seek={root_start * SECTOR}",
         "oflag=seek_bytes", "conv=notrunc,sparse")

    (folder / "joined.vmdk").write_text(
        'version=1\nCID=0\nparentCID=ffffffff\ncreateType="monolithicFlat"\n'
        f'RW {gap} FLAT "table.img" 0\nRW {card_sectors} FLAT "card.img" 0\n'
        f'RW {sectors - root_start} FLAT "rest.img" {root_start}\n')
    with rest.open("rb") as image:
        (folder / "table.img").write_bytes(image.read(gap * SECTOR))
    node = next(entry["node"] for entry in _table(rest)["partitions"]
                if entry["start"] == root_start)
    return Disk(folder / "joined.vmdk", bus="sd", format="vmdk"), int(node.removeprefix(str(rest)))


def _table(image: Path) -> dict[str, Any]:
    """The partition table as sfdisk describes it; empty if there is none."""
    try:
        table: dict[str, Any] = json.loads(call("sfdisk", "--json", image))["partitiontable"]
    except ToolError:
        return {}
    return table


def _volume_offsets(image: Path) -> list[int]:
    """Where the partitions start; and 0, for a card that has none."""
    table = _table(image)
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
