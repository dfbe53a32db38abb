"""Boot arguments and scripts as people type them, and as Windows saves them."""

import pytest

from harness import Disk, busybox_files, fat_image, sd_image
from harness.paths import call

CMDLINE = '\ufeffvm.pages=1024\r\nvm.policy=classic\r\nrun=\u201csysctl vm.policy\u201d\r\n'


def test_sizes_and_percentages_are_spelt_alike_and_slips_are_named(boot):
    ebb = boot(disks=[], args="vm.pages=8MiB vm.compress=25% vm.lock_limit=1mb vm.polcy=classic "
                              "vm.overcommit_memory=0 vm_af=sw vmalloc=1M vm.af=auto")
    assert ebb.vmstat()["pages_total"] == 2048
    assert ebb.run("sysctl vm.compress vm.lock_limit vm.readahead=64K vm.compress=5%").split() == [
        "vm.compress=25", "vm.lock_limit=1024", "vm.readahead=16", "vm.compress=5"]
    assert ebb.attempt("sysctl vm.compress=4M").status != 0
    ebb.run("memload verify --size 1.5MiB --writes 10%")

    slips = [line.split("unknown ")[1] for line in ebb.run("dmesg").splitlines()
             if "ignoring the unknown" in line]
    assert slips == [f"{typed}; the nearest known name is {meant}" for typed, meant in [
        ("vm.polcy", "vm.policy"), ("vm.overcommit_memory", "vm.overcommit"), ("vm_af", "vm.af")]]


def test_u_boot_passes_on_a_cmdline_in_utf16(boot, tmp_path):
    (tmp_path / "cmdline.txt").write_bytes(CMDLINE.encode("utf-16-be"))
    card = sd_image(tmp_path / "card.img", "--u-boot", size="128M")
    call("mcopy", "-o", "-i", f"{card}@@4M", tmp_path / "cmdline.txt", "::")
    ebb = boot(uboot=True, disks=[Disk(card, bus="virtio-pci")])
    assert "vm.policy=classic" in ebb.boot_log and "UTF-16" not in ebb.boot_log
    assert ebb.vmstat()["pages_total"] == 1024


@pytest.mark.parametrize("on_disk, messages", [
    (True, ["vm.pages is ignored", "vm.policy=classic"]), (False, ["arguments are in UTF-16"]),
])
def test_a_cmdline_in_utf16_that_the_loader_cut_short_is_read_again(boot, tmp_path, on_disk,
                                                                    messages):
    (tmp_path / "cmdline.txt").write_bytes(CMDLINE.encode("utf-16-le"))
    disk = fat_image(tmp_path / "boot.img", 64)
    if on_disk:
        call("mcopy", "-i", f"{disk}@@1M", tmp_path / "cmdline.txt", "::")
    # The surrogates stand for the bytes of the mark, which the file's first zero soon follows.
    ebb = boot(disks=[Disk(disk)], args="coherent_pool=1M \udcff\udcfev")
    assert all(message in ebb.boot_log for message in messages)


def test_scripts_from_windows_run_or_are_told_why_not(boot, tmp_path):
    text = "#!/bin/busybox sh\necho hello\n"
    scripts = {"marked": text.encode("utf-8-sig"), "wide": text.encode("utf-16"),
               "crlf": text.replace("\n", "\r\n").encode(), "cr": text.replace("\n", "\r").encode()}
    for name, content in scripts.items():
        (tmp_path / name).write_bytes(content)
        (tmp_path / name).chmod(0o755)
    ebb = boot(disks=[], files=busybox_files(),
               programs=[tmp_path / name for name in scripts])

    assert "hello" in ebb.run("marked") and "byte-order mark" in ebb.run("dmesg")
    assert "hello" in ebb.run("crlf") and "CRLF line ends" in ebb.run("dmesg")
    assert "UTF-16" in ebb.attempt("wide").output
    assert "end with CR" in ebb.attempt("cr").output
