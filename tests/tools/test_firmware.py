"""A card with Debian's real firmware, against what a Raspberry Pi's documentation asks of one."""

import hashlib
import os
import re
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT
from harness.paths import call

VIDEOCORE = 137  # ELF's number for the processor that boots a Pi

# The tree that each model's firmware looks for, and how that tree must name the model.
MODELS = {
    "bcm2710-rpi-3-b.dtb": "raspberrypi,3-model-b",
    "bcm2710-rpi-3-b-plus.dtb": "raspberrypi,3-model-b-plus",
    "bcm2710-rpi-zero-2-w.dtb": "raspberrypi,model-zero-2-w",
    "bcm2710-rpi-cm3.dtb": "raspberrypi,3-compute-module",
    "bcm2711-rpi-4-b.dtb": "raspberrypi,4-model-b",
    "bcm2711-rpi-400.dtb": "raspberrypi,400",
    "bcm2711-rpi-cm4.dtb": "raspberrypi,4-compute-module",
    "bcm2712-rpi-5-b.dtb": "raspberrypi,5-model-b",
}


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    """The files of the default card's first partition."""
    folder = tmp_path_factory.mktemp("card")
    call(ROOT / "tools/mkimage.sh", "-o", folder / "image", "--kernel", BUILD / "kernel8.img",
         "--initrd", BUILD / "initrd.cpio")
    call("mcopy", "-i", f"{folder}/image@@4M", "::*", folder)
    return folder


def test_every_model_finds_its_own_tree(card):
    for tree, model in MODELS.items():
        assert model in call("fdtget", card / tree, "/", "compatible").split()


def test_the_start_files_are_of_one_release_and_each_has_its_fixup(card):
    versions = set()
    for variant in "", "_cd", "4", "4cd":
        start = (card / f"start{variant}.elf").read_bytes()
        assert start[:4] == b"\x7fELF" and start[18] == VIDEOCORE
        assert (card / f"fixup{variant}.dat").stat().st_size > 1000
        versions.add(re.search(rb"VC_BUILD_ID_VERSION: (\w+)", start)[1])
    assert len(versions) == 1
    assert 0 < (card / "bootcode.bin").stat().st_size <= 128 << 10  # it runs in the L2 cache
    assert "Broadcom" in (card / "LICENCE.broadcom").read_text()


def test_the_firmware_knows_each_setting_and_finds_the_files_that_they_name(card):
    lines = (card / "config.txt").read_text().splitlines()
    assert max(map(len, lines)) <= 98  # it ignores the rest of a line
    settings = dict(re.findall(r"^(\w+)[= ](\S+)", "\n".join(lines), re.MULTILINE))
    assert (card / settings["kernel"]).read_bytes()[56:60] == b"ARM\x64"
    assert (card / settings["initramfs"]).read_bytes() == (BUILD / "initrd.cpio").read_bytes()
    start = (card / "start4.elf").read_bytes()
    for name in settings.keys() - {"os_check"}:  # which is for a Pi 5's EEPROM
        assert name.encode() + b"\0" in start


def test_firmware_that_debian_has_not_signed_is_refused(tmp_path):
    mirror, package, tools = tmp_path / "mirror", tmp_path / "package", tmp_path / "tools"
    lists = mirror / "dists/stable/non-free-firmware/binary-arm64"
    for folder in lists, package / "DEBIAN", tools:
        folder.mkdir(parents=True)
    (package / "DEBIAN").chmod(0o755)
    control = "Package: raspi-firmware\nVersion: 9\nArchitecture: all\n"
    (package / "DEBIAN/control").write_text(control)
    call("dpkg-deb", "--build", package, mirror / "firmware.deb")
    deb = (mirror / "firmware.deb").read_bytes()
    (lists / "Packages").write_text(f"{control}Filename: firmware.deb\nSize: {len(deb)}\n"
                                    f"SHA256: {hashlib.sha256(deb).hexdigest()}\n")
    shutil.copy(ROOT / "tools/fetch-arm64.sh", tools)
    (tools / "debian-mirror.sh").write_text(f"#!/bin/sh\necho copy:{mirror}\n")
    (tools / "debian-mirror.sh").chmod(0o755)

    done = subprocess.run([tools / "fetch-arm64.sh", "--firmware", "raspi-firmware"], timeout=120,
                          env=os.environ | {"DEPS": str(tmp_path / "deps")}, capture_output=True)
    assert done.returncode != 0 and b"cannot download" in done.stderr
    assert not list((tmp_path / "deps/arm64").iterdir())
