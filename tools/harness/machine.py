"""Describes a machine and turns the description into a QEMU command line."""

import functools
import os
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .disks import Disk, sd_image, swap_image
from .initrd import Files, in_bin, own_programs, write_initrd
from .paths import BUILD, ToolError, arm64_package, call, linux_package


class Pi(NamedTuple):
    """One of QEMU's Raspberry Pis. Each has four cores and fixed memory."""

    cpu: str
    device_tree: str  # Linux's
    slot: str  # the bus of its card


PIS = {"raspi3b": Pi("cortex-a53", "bcm2837-rpi-3-b", "sd"),
       "raspi4b": Pi("cortex-a72", "bcm2711-rpi-4-b", "emmc2")}
BOARDS = ("virt", *PIS, "xlnx-versal-virt")
QEMU = "qemu-system-aarch64"
U_BOOT = "usr/lib/u-boot/{}/u-boot.bin"

# Without a device tree, QEMU's Pi 3 overwrites boot arguments that are much longer than this.
LONGEST_WITHOUT_DEVICE_TREE = 400


@dataclass
class Machine:
    """What to boot, and on what. Only virt has a choice of CPUs, and a Pi has fixed memory."""

    board: str = "virt"
    cpu: str = "cortex-a53"
    memory: int = 128  # MiB
    smp: int = 1
    domains: int = 1  # NUMA nodes, which share the memory and the cores evenly
    board_options: str = ""  # for -M, such as "gic-version=3,virtualization=on"
    args: str = ""  # boot arguments

    kernel: Path = BUILD / "kernel8.img"
    uboot: bool = False  # boot through U-Boot, from the first disk
    device_tree: Path | None = None  # for a Pi
    # None stands for a fresh 512 MiB swap disk, or a fresh card on other boards and with U-Boot.
    disks: list[Disk] | None = None
    card_size: str = "2G"

    # The initrd is made of the programs of user/bin and these, unless one is given.
    programs: list[Path] = field(default_factory=list)  # for /bin
    files: Files = field(default_factory=dict)  # by their paths in the guest
    initrd: Path | None = None
    # An EROFS image to lie beneath it: on a fresh card if there is one, or else on a last disk.
    root: Path | None = None

    qemu_options: list[str] = field(default_factory=list)
    # The guest's clock then advances a nanosecond an instruction, and with the host's when idle.
    count_instructions: bool = False
    reboots: bool = False  # otherwise a reboot ends QEMU

    def prepare(self, folder: Path) -> None:
        """Makes, in a scratch folder, the initrd, disk and device tree if none were given."""
        if self.board not in BOARDS:
            raise ToolError(f"unknown board '{self.board}': choose {' or '.join(BOARDS)}")
        if self.board == "raspi4b" and not qemu_has(self.board):
            raise ToolError("this QEMU has no raspi4b. That came with QEMU 9.0, and Debian 13 has "
                            "it: try make in-debian DO='make run BOARD=raspi4b'")
        if self.uboot and self.board == "xlnx-versal-virt":
            raise ToolError("U-Boot is set up only for virt and the Pis")
        if self.initrd is None:
            files = {**own_programs(), **in_bin(self.programs), **self.files}
            self.initrd = write_initrd(folder / "initrd.cpio", files)
        if self.disks is None and (self.board != "virt" or self.uboot):
            self.disks = [self._card(folder)]
        else:
            disks = [Disk(swap_image(folder / "swap.img"))] if self.disks is None else self.disks
            self.disks = disks + [Disk(self.root, read_only=True)] if self.root else disks
        if self.board in PIS:
            self._prepare_pi(PIS[self.board], folder)

    def command(self) -> list[str]:
        """The command line of a prepared machine, less its serial ports and monitor."""
        command = [QEMU, "-nodefaults", "-display", "none", "-nic", "none"]
        if not self.reboots:
            command.append("-no-reboot")
        command += self._board_options() + self._boot_options()
        for number, disk in enumerate(self.disks or []):
            command += disk.qemu_options(f"disk{number}")
        if self.count_instructions:
            command += ["-icount", "shift=0"]
        return command + self.qemu_options

    def _prepare_pi(self, pi: Pi, folder: Path) -> None:
        self.disks = [replace(disk, bus=pi.slot) if disk.bus == "sd" else disk
                      for disk in self.disks or []]
        if self.board == "raspi4b":
            # QEMU has no model of its random generator, so pass a seed, as the firmware does.
            tree = self.device_tree or pi_device_tree(pi.device_tree)
            self.device_tree = Path(shutil.copyfile(tree, folder / "seeded.dtb"))
            call("fdtput", "--type=bx", self.device_tree, "/chosen", "rng-seed",
                 *os.urandom(32).hex(" ").split())
        elif self.uboot or len(os.fsencode(self.args)) > LONGEST_WITHOUT_DEVICE_TREE:
            self.device_tree = self.device_tree or pi_device_tree(pi.device_tree)

    def _card(self, folder: Path) -> Disk:
        options = ["--kernel", str(self.kernel), "--initrd", str(self.initrd)]
        if self.root:
            options += ["--root", str(self.root)]
        if self.uboot:
            options += ["--u-boot", "--cmdline", self.args]
        card = sd_image(folder / "card.img", *options, size=self.card_size)
        return Disk(card, bus="virtio-pci" if self.board == "virt" else "sd")

    def _board_options(self) -> list[str]:
        options = ["-M", f"{self.board},{self.board_options}".rstrip(",")]
        if self.board == "virt":
            options += ["-cpu", self.cpu, "-smp", str(self.smp)]
        if self.board not in PIS:
            options += ["-m", str(self.memory)]
        if self.device_tree:
            options += ["-dtb", str(self.device_tree)]
        if self.domains > 1:
            options += self._numa_options()
        return options

    def _numa_options(self) -> list[str]:
        options = []
        for node in range(self.domains):
            cores = [core for core in range(self.smp) if core * self.domains // self.smp == node]
            cpus = "".join(f",cpus={core}" for core in cores)
            mib = self.memory // self.domains + (node < self.memory % self.domains)
            options += ["-object", f"memory-backend-ram,id=ram{node},size={mib}M",
                        "-numa", f"node,nodeid={node},memdev=ram{node}{cpus}"]
        return options

    def _boot_options(self) -> list[str]:
        if self.uboot and self.board == "virt":
            return ["-bios", str(arm64_package("u-boot-qemu") / U_BOOT.format("qemu_arm64"))]
        if self.uboot:
            return ["-kernel", str(arm64_package("u-boot-rpi") / U_BOOT.format("rpi_arm64"))]
        return ["-kernel", str(self.kernel), "-initrd", str(self.initrd), "-append", self.args]


@functools.cache
def qemu_has(board: str) -> bool:
    """Whether the QEMU that is installed knows this machine."""
    return f"\n{board} " in call(QEMU, "-M", "help")


def pi_device_tree(name: str) -> Path:
    """One of Linux's trees, such as bcm2837-rpi-3-b."""
    return next(linux_package().glob(f"usr/lib/*/broadcom/{name}.dtb"))
