"""Disk images, and how they are attached to a machine."""

import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from .paths import ROOT, ToolError, call

MIB = 1 << 20
SECTOR = 512

# About an A1 card. The keys are those of QEMU's -drive throttling.* options.
SD_SPEED = {"iops-read": 1500, "iops-write": 500, "bps-read": 20_000_000, "bps-write": 10_000_000}

# The -device options for each kind of controller.
BUSES: dict[str, list[str]] = {
    "virtio-mmio": ["virtio-blk-device,drive={name},id={name}-device"],
    "virtio-pci": ["virtio-blk-pci,drive={name},id={name}-device"],
    "sdhci-pci": ["sdhci-pci", "sd-card,drive={name},id={name}-device"],
    "sd": [],  # the board's own slot
    # That of a Pi 4. QEMU's if=sd is the older controller, which serves Wi-Fi there.
    "emmc2": ["sd-card,drive={name},id={name}-device,bus=/generic-sdhci/sd-bus"],
}


@dataclass
class Disk:
    """An image file on a controller. QMP knows a machine's disks as disk0, disk1 and so on."""

    path: Path
    bus: str = "virtio-mmio"
    read_only: bool = False
    format: str = "raw"
    throttle: dict[str, int] = field(default_factory=dict)
    # Rules for QEMU's blkdebug, such as {"event": "write_aio", "errno": 5, "once": "on"}.
    errors: list[dict[str, str | int]] = field(default_factory=list)

    def qemu_options(self, name: str) -> list[str]:
        """The options that attach this disk under the given drive name."""
        drive = [f"id={name}", "if=sd" if self.bus == "sd" else "if=none",
                 f"format={self.format}", "cache=unsafe", *self._file_options()]
        drive += [f"throttling.{limit}={value}" for limit, value in self.throttle.items()]
        if self.read_only:
            drive.append("readonly=on")

        options = ["-drive", ",".join(drive)]
        for device in BUSES[self.bus]:
            options += ["-device", device.format(name=name)]
        return options

    def _file_options(self) -> list[str]:
        path = str(self.path.resolve()).replace(",", ",,")
        if not self.errors:
            return [f"file={path}"]

        # By default QEMU pauses the guest on some errors instead of passing them on.
        options = ["file.driver=blkdebug", f"file.image.filename={path}"]
        options += ["werror=report", "rerror=report"] if self.bus != "sd" else []
        for number, rule in enumerate(self.errors):
            options += [f"file.inject-error.{number}.{key}={value}" for key, value in rule.items()]
        return options


def blank_image(path: Path, mib: int) -> Path:
    """Makes a sparse file of zeros."""
    with path.open("wb") as image:
        image.truncate(mib * MIB)
    return path


def swap_image(path: Path, mib: int = 512) -> Path:
    """Makes a whole-disk swap area."""
    call("mkswap", "--pagesize", "4096", blank_image(path, mib))
    return path


def fat_image(path: Path, mib: int = 256) -> Path:
    """Makes a partitioned disk whose one partition, at 1 MiB, is an empty FAT volume."""
    if mib < 64:
        raise ToolError("a FAT32 volume needs 64 MiB or more")
    call("sfdisk", "--quiet", blank_image(path, mib), stdin="start=2048, type=c\n")
    call("mkfs.fat", "-F", "32", "-s", "8" if mib >= 512 else "1", "--offset", "2048", path)
    return path


def work_image(path: Path, mib: int) -> Path:
    """Makes a disk that is half a FAT volume, at 4 MiB as on a card, and half swap."""
    fat_start, swap_start = 4 * MIB, mib // 2 * MIB
    call("sfdisk", "--quiet", blank_image(path, mib),
         stdin=f"start=4MiB, size={mib // 2 - 4}MiB, type=c\nstart={mib // 2}MiB, type=82\n")
    call("mkfs.fat", "-n", "EBB", "--offset", str(fat_start // SECTOR), path,
         *(["-F", "32"] if mib >= 2048 else []), str((swap_start - fat_start) // 1024))
    with tempfile.TemporaryDirectory(prefix="ebb-") as folder, path.open("r+b") as image:
        # mkswap takes no offset, so it signs a stand-in.
        with swap_image(Path(folder, "swap"), mib // 2).open("rb") as swap:
            os.pwrite(image.fileno(), swap.read(4096), swap_start)
    return path


def ext4_image(path: Path, mib: int, tree: Path) -> Path:
    """Makes a whole-disk ext4 volume, with no journal, that holds a folder's contents."""
    call("mke2fs", "-q", "-t", "ext4", "-b", "4096", "-O", "^has_journal", "-E",
         "lazy_itable_init=0", "-d", tree, blank_image(path, mib))
    return path


def sd_image(path: Path, *options: str | Path, size: str = "2G") -> Path:
    """Makes a card for QEMU, whose size must be a power of two, with tools/mkimage.sh."""
    call(ROOT / "tools/mkimage.sh", "-o", path, "--size", size, "--no-firmware", *options)
    return path
