"""tools/mkimage.sh, judged by the tools that read such images.

The script runs in a copy of the tree in which Debian's packages are stand-ins, and every firmware
file is a placeholder. test_firmware.py has the real files.
"""

import json
import os
import shutil
import stat
import struct
import subprocess

import pytest

from harness import ROOT

MIB = 1 << 20
BOOT_START = 4 * MIB
FIRMWARE = ["bootcode.bin", "start.elf", "fixup.dat", "start4.elf", "fixup4.dat"]
BOARDS = ["3-b", "3-b-plus", "zero-2-w"]
PI5_TREE, PI5_OVERLAY = "bcm2712-rpi-5-b.dtb", "bcm2712d0.dtbo"
SAME_NAMES = ["bcm2711-rpi-4-b.dtb", "bcm2711-rpi-400.dtb", PI5_TREE]
FIRMWARE_TREES = [*(f"bcm2710-rpi-{board}.dtb" for board in [*BOARDS, "cm3"]), *SAME_NAMES,
                  "bcm2711-rpi-cm4.dtb"]
LINUX_TREES = [*(f"bcm2837-rpi-{board}.dtb" for board in [*BOARDS, "cm3-io3"]), *SAME_NAMES,
               "bcm2711-rpi-cm4-io.dtb"]
OWN_FILES = ["kernel8.img", "initrd.cpio", "config.txt", "cmdline.txt", "LICENCE.openssl"]

FETCH_ARM64 = """#!/bin/bash
folder=$(dirname "$0")/../packages/${*: -1}
[ -d "$folder" ] && echo "$folder"
"""


def placeholders(folder, names, origin):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_text(f"{name} from {origin}")
    return folder


class Tree:
    """A built source tree, as far as mkimage.sh can tell."""

    def __init__(self, root):
        self.root = root
        self.image = root / "build/ebb-sd.img"
        for name in ["tools/mkimage.sh", "tools/fetch-firmware.sh", "boot/boot.cmd"]:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, root / name)
        (root / "tools/fetch-arm64.sh").write_text(FETCH_ARM64)
        (root / "tools/fetch-arm64.sh").chmod(0o755)
        placeholders(root / "build", ["kernel8.img", "initrd.cpio"], "make")
        self.offer("linux/usr/lib/linux-image-6/broadcom", LINUX_TREES)
        self.offer("u-boot-rpi/usr/lib/u-boot/rpi_arm64", ["u-boot.bin"])

    def offer(self, folder, names):
        placeholders(self.root / "packages" / folder, names, "Debian")

    def offer_firmware(self):
        self.offer("raspi-firmware/usr/lib/raspi-firmware", FIRMWARE)
        self.offer("raspi-firmware/usr/share/doc/raspi-firmware", ["copyright"])

    def mkimage(self, *options):
        return subprocess.run([self.root / "tools/mkimage.sh", *options], cwd=self.root,
                              env={"PATH": f"{self.root}/tools:/usr/bin:/bin"},
                              capture_output=True, text=True, timeout=120)

    def make(self, *options):
        result = self.mkimage(*options)
        assert result.returncode == 0, result.stderr
        return result.stderr

    def refuse(self, *options):
        """Returns the message, having checked that no image or scratch file is left."""
        before = sorted((self.root / "build").glob("*.*"))
        result = self.mkimage(*options)
        assert result.returncode != 0
        assert sorted((self.root / "build").glob("*.*")) == before
        return result.stderr

    def read(self, name):
        return tool("mtype", "-i", f"{self.image}@@{BOOT_START}", f"::{name}")

    def names(self):
        listing = tool("mdir", "-b", "-i", f"{self.image}@@{BOOT_START}")
        return {line.removeprefix("::/") for line in listing.splitlines()}

    def partitions(self):
        table = json.loads(tool("sfdisk", "--json", self.image))["partitiontable"]
        assert table["label"] == "dos"
        return table["partitions"]


def tool(*command):
    environment = {"PATH": "/usr/bin:/usr/sbin:/bin:/sbin", "LC_ALL": "C.UTF-8"}
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True,
                          timeout=120).stdout


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "a tree")


@pytest.mark.parametrize("boot_size, gap_mib", [("4G", 4), ("9G", 12)])
def test_marks_fill_a_gap_that_grows_with_the_boot_partition(tree, boot_size, gap_mib):
    tree.make("--no-firmware", "--size", "16G", "--boot-size", boot_size)
    assert tree.partitions()[0]["start"] * 512 == gap_mib * MIB
    with tree.image.open("rb") as image:
        start = image.read(gap_mib * MIB + 512)
    assert start[510:512] == start[-2:] == b"\x55\xaa"
    assert start[512:-512] == b"Ebb's wrap mark\n" * ((gap_mib * MIB - 512) // 16)


@pytest.mark.parametrize("size, mib", [(None, 1024), ("64M", 64), ("1.5gib", 1536), ("64G", 65536)])
def test_layout_is_fat32_at_4_mib_then_signed_swap_to_the_end(tree, size, mib):
    tree.make("--no-firmware", *(["--size", size] if size else []))
    boot, swap = tree.partitions()

    assert tree.image.stat().st_size == mib * MIB
    assert tree.image.stat().st_blocks * 512 < 16 * MIB
    assert (boot["start"] * 512, boot["type"], swap["type"]) == (BOOT_START, "c", "82")
    assert swap["start"] == boot["start"] + boot["size"] and swap["start"] % 8192 == 0
    assert (swap["start"] + swap["size"]) * 512 == mib * MIB
    with tree.image.open("rb") as image:
        image.seek(swap["start"] * 512)
        header = image.read(4096)
    assert header.endswith(b"SWAPSPACE2")
    assert struct.unpack_from("<II", header, 1024) == (1, swap["size"] // 8 - 1)

    volume = tree.root / "volume"
    tool("dd", f"if={tree.image}", f"of={volume}", "bs=1M", "skip=4", "conv=sparse", "status=none",
         f"count={boot['size'] // 2048}")
    report = tool("fsck.fat", "-n", "-v", volume)
    assert "32 bit entries" in report and "Warning" not in report


def test_without_firmware_it_says_that_a_pi_will_not_boot(tree):
    [message] = tree.make("--no-firmware", "--cmdline", 'run="a $b"').splitlines()
    assert "a real Pi will not boot" in message
    assert tree.names() == {*OWN_FILES, *FIRMWARE_TREES}
    assert tree.read("kernel8.img") == "kernel8.img from make"
    assert tree.read("bcm2710-rpi-3-b.dtb") == "bcm2837-rpi-3-b.dtb from Debian"
    assert tree.read("cmdline.txt") == 'run="a $b"\n'
    assert {"arm_64bit=1", "enable_uart=1", "enable_gic=1", "kernel=kernel8.img",
            "initramfs initrd.cpio followkernel"} <= set(tree.read("config.txt").splitlines())


def test_u_boot_takes_the_kernels_place_in_the_configuration(tree):
    tree.make("--no-firmware", "--u-boot")
    assert {"u-boot.bin", "boot.scr", *OWN_FILES} <= tree.names()
    assert "kernel=u-boot.bin\n" in tree.read("config.txt")
    assert "initramfs" not in tree.read("config.txt")


def test_firmware_comes_from_the_user_before_debian(tree):
    tree.offer_firmware()
    tree.make()
    assert tree.read("start4.elf") == "start4.elf from Debian"
    assert tree.read("LICENCE.broadcom") == "copyright from Debian"
    assert tree.names() == {*OWN_FILES, *FIRMWARE, *FIRMWARE_TREES, "LICENCE.broadcom"}

    placeholders(tree.root / "checkout/boot", FIRMWARE, "the user")
    tree.make("--firmware", "checkout")
    assert tree.read("start4.elf") == "start4.elf from the user"


def test_a_pi_5_gets_the_best_tree_there_is(tree):
    folder = placeholders(tree.root / "mine", FIRMWARE, "the user")
    assert tree.make("--firmware", folder) == ""
    assert tree.read(PI5_TREE) == f"{PI5_TREE} from Debian"

    placeholders(folder, [PI5_TREE], "the user")
    placeholders(folder / "overlays", [PI5_OVERLAY, "other.dtbo"], "the user")
    assert tree.make("--firmware", folder) == ""
    assert tree.read(PI5_TREE) == f"{PI5_TREE} from the user"
    assert tree.read(f"overlays/{PI5_OVERLAY}") == f"{PI5_OVERLAY} from the user"
    assert "os_check=0" in tree.read("config.txt").splitlines()


def test_arguments_that_the_firmware_may_drop_get_a_warning(tree):
    tree.offer_firmware()
    assert "may drop its end" in tree.make("--cmdline", "a=1 " * 200)
    (tree.root / "CMDLINE.TXT").write_text("# a comment\r\n\r\na=1\r\n")
    assert "cmdline.txt" not in tree.make("--add", "CMDLINE.TXT")
    (tree.root / "CMDLINE.TXT").write_text("a=1\nb=2\n")
    assert "several lines" in tree.make("--add", "CMDLINE.TXT")
    assert "cmdline.txt" not in tree.make("--add", "CMDLINE.TXT", "--u-boot")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-8-sig"])
def test_a_cmdline_from_windows_is_recoded_for_the_firmware(tree, encoding):
    (tree.root / "cmdline.txt").write_text("swap=off", encoding=encoding)
    tree.make("--no-firmware", "--add", "cmdline.txt")
    assert tree.read("cmdline.txt") == "swap=off"


def test_a_failed_download_says_what_to_do(tree):
    message = tree.refuse()
    assert "--firmware" in message and "--no-firmware" in message


def test_a_users_incomplete_firmware_is_named_and_never_replaced(tree):
    tree.offer_firmware()
    folder = placeholders(tree.root / "mine", ["start.elf", "start4.elf"], "the user")
    assert "lacks bootcode.bin fixup.dat" in tree.refuse("--firmware", folder)

    placeholders(folder, ["fixup4.dat"], "the user")
    assert "a Pi 3 or Zero 2 W will not boot" in tree.make("--firmware", folder)

    (folder / "fixup4.dat").write_text("")
    assert "fixup4.dat is empty" in tree.make("--firmware", folder)
    assert "start.elf" in tree.names() and "bootcode.bin" not in tree.names()


def test_added_files_keep_their_names_and_may_replace_ours(tree):
    names = ["Grüße an alle.txt", "-dash", ".hidden", "[a] b", "CMDLINE.TXT"]
    placeholders(tree.root, names, "the user")
    placeholders(tree.root / "data/deep", ["file"], "the user")
    tree.make("--no-firmware", "--add", "data/", *(f"--add={name}" for name in names))

    assert {*names, "data/"} <= tree.names()
    assert tree.read("data/deep/file") == "file from the user"
    assert tree.read("cmdline.txt") == "CMDLINE.TXT from the user"


def test_the_boot_partition_grows_to_hold_its_files(tree):
    with (tree.root / "large").open("wb") as large:
        large.truncate(50 * MIB)
    tree.make("--no-firmware", "--size", "128M", "--add", "large")
    assert "large" in tree.names()
    assert "at least" in tree.refuse("--no-firmware", "--boot-size", "40M", "--add", "large")


@pytest.mark.parametrize("options, cause", [
    (["--size", "big"], "takes a size"),
    (["--size", "99999999999999999999T"], "takes a size"),
    (["--size", "3T"], "more than 2T"),
    (["--size", "16M"], "at least 44M"),
    (["--size"], "needs a value"),
    (["--sise", "1G"], "unknown option --sise"),
    (["--add", "absent"], "absent does not exist"),
    (["--add", "what?"], "does not allow the name 'what?'"),
    (["--add", "twin", "--add", "TWIN"], "would both be"),
    (["--kernel", "absent"], "run make"),
    (["--firmware", "."], "exclude each other"),
    (["-o", "tools"], "not a regular file"),
])
def test_bad_input_is_named_and_the_old_image_survives(tree, options, cause):
    placeholders(tree.root, ["what?", "twin", "TWIN"], "the user")
    tree.image.write_text("the old image")
    assert cause in tree.refuse("--no-firmware", *options)
    assert tree.image.read_text() == "the old image"


def test_a_block_device_is_refused_even_behind_a_link(tree):
    try:
        os.mknod(tree.root / "card", stat.S_IFBLK | 0o600, os.makedev(0, 1))  # no driver has it
    except PermissionError:
        pytest.skip("making a device node needs privileges")
    (tree.root / "link").symlink_to("card")
    for name in ["card", "link"]:
        assert "block device" in tree.refuse("--no-firmware", "-o", name)
    assert (tree.root / "card").is_block_device()
