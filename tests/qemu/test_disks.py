"""Virtio disks on every transport, their names, and their partitions."""

import re

import pytest

from harness import Disk, blank_image, busybox_files, swap_image
from harness.disks import MIB
from harness.paths import call
from swapping import PAGE, assert_swaps, boot_small, overwrite, read_at, swap_disk


def listed(ebb, command):
    """The first word of each row of a table."""
    return [row.split()[0] for row in ebb.run(command).splitlines()[1:]]


def partitioned(folder, table):
    """A 16 MiB disk with the table, a pattern everywhere else, and 7 MiB of swap at 4 MiB."""
    path = folder / "disk.img"
    path.write_bytes(b"\xa5" * 16 * MIB)
    call("sfdisk", "--quiet", path, stdin=table)
    overwrite(path, 4 * MIB, read_at(swap_image(folder / "header.img", 7), 0, PAGE))
    return path


@pytest.mark.parametrize("bus, setting, driver", [
    ("virtio-mmio", "virtio-mmio.force-legacy=true", "on legacy virtio-mmio"),
    ("virtio-mmio", "virtio-mmio.force-legacy=false", "on virtio-mmio"),
    ("virtio-mmio", "virtio-blk-device.indirect_desc=off", "virtio-mmio"),
    ("virtio-pci", "virtio-blk-pci.disable-legacy=off", "on virtio-pci"),
    ("virtio-pci", "virtio-blk-pci.disable-legacy=on", "on virtio-pci"),
])
def test_each_kind_of_virtio_disk_swaps(boot, tmp_path, bus, setting, driver):
    ebb = boot_small(boot, swap_disk(tmp_path, bus), qemu_options=["-global", setting])
    assert driver in ebb.boot_log
    assert_swaps(ebb)


def test_disks_are_named_in_command_line_order_and_may_share_an_interrupt(boot, tmp_path):
    # PCI has four interrupt lines, so the first and the fifth of its disks share one.
    buses = ["virtio-mmio"] * 2 + ["virtio-pci"] * 5
    disks = [swap_disk(tmp_path, bus, mib=2 + number, name=str(number))
             for number, bus in enumerate(buses)]
    ebb = boot_small(boot, *disks)
    sizes = re.findall(r"(vd.): (\d+) MiB", ebb.boot_log)
    assert sizes == [(f"vd{letter}", str(2 + number)) for number, letter in enumerate("abcdefg")]

    ebb.run("memload verify --size 16M")
    assert all(ebb.disk_traffic(number).pages_written for number in range(len(disks)))


def test_a_disk_that_the_driver_cannot_use_is_explained(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path),
                     qemu_options=["-global", "virtio-blk-device.queue-size=16"])
    assert "queue is too small" in ebb.boot_log
    assert "no swap" in ebb.boot_log


@pytest.mark.parametrize("table, names, area", [
    ("label: dos\n1M,3M,83\n4M,7M,82\n11M,4M,83\n", ["vda1", "vda2", "vda3"], "vda2"),
    ("label: dos\n1M,2M,83\n3M,12M,5\n4M,7M,82\n12M,3M,83\n", ["vda1", "vda5", "vda6"], "vda5"),
    ("label: gpt\n1M,3M,L\n4M,7M,S\n11M,4M,L\n", ["vda1", "vda2", "vda3"], "vda2"),
], ids=["mbr", "logical", "gpt"])
def test_filling_a_swap_partition_changes_nothing_outside_it(boot, tmp_path, table, names, area):
    path = partitioned(tmp_path, table)
    before = path.read_bytes()
    ebb = boot_small(boot, Disk(path))
    assert listed(ebb, "lsblk") == ["vda", *names]
    assert listed(ebb, "swapinfo") == [area]

    assert "SIGKILL" in ebb.attempt("memload verify --size 16M").output
    after = path.read_bytes()
    start, end = 4 * MIB + PAGE, 11 * MIB
    assert after[end - PAGE:end] != before[end - PAGE:end], "the last slot was never used"
    assert after[:start] == before[:start] and after[end:] == before[end:]


def sector_size(size):
    """QEMU's options that give every disk logical blocks of that size."""
    return [word for kind in ("logical", "physical")
            for word in ("-global", f"virtio-blk-device.{kind}_block_size={size}")]


@pytest.mark.parametrize("table, area", [
    ("label: dos\n256,4096,e\n4352,3584,5\n4608,3072,82\n", "vda5"),
    # Entry 40 lies in the second sector of the table.
    ("label: gpt\n256,4096,L\ndisk40: start=4608, size=3072, type=S\n", "vda40"),
], ids=["mbr", "gpt"])
def test_a_disk_of_4_kib_sectors_holds_partitions_files_and_swap(boot, tmp_path, table, area):
    path = blank_image(tmp_path / "disk.img", 32)
    (tmp_path / "table").write_text(table)
    call("fdisk", "--sector-size", "4096", path, stdin=f"I\n{tmp_path / 'table'}\nw\n")
    call("mkfs.fat", "-S", "4096", "--offset", "256", path, str(16 * 1024))
    overwrite(path, 18 * MIB, read_at(swap_image(tmp_path / "header.img", 12), 0, PAGE))

    ebb = boot_small(boot, Disk(path), qemu_options=sector_size(4096),
                     files=busybox_files())
    assert listed(ebb, "swapinfo") == [area]
    assert_swaps(ebb)
    ebb.run("busybox sh -c 'echo one >/boot/note; sync; echo two >>/boot/note'")
    assert ebb.vmstat()["io_errors"] == 0
    ebb.poweroff()

    volume = tmp_path / "volume.img"
    volume.write_bytes(read_at(path, MIB, 16 * MIB))
    call("fsck.fat", "-n", volume)
    call("mcopy", "-i", volume, "::note", tmp_path / "note")
    assert (tmp_path / "note").read_text() == "one\ntwo\n"


def test_a_disk_whose_sectors_exceed_a_page_is_explained(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path), qemu_options=sector_size(8192))
    assert "vda: ignored: its sector size is not" in ebb.boot_log


def test_a_partitioned_disk_is_never_swapped_to_whole(boot, tmp_path):
    path = partitioned(tmp_path, "label: dos\n1M,3M,83\n")
    old_signature = read_at(swap_image(tmp_path / "whole.img", 16), 1024, PAGE - 1024)
    overwrite(path, 1024, old_signature)
    ebb = boot_small(boot, Disk(path))
    assert "holds partitions" in ebb.boot_log
    assert "holds partitions" in ebb.attempt("swapon vda").output
    assert ebb.vmstat()["swap_total"] == 0


def test_empty_and_unreadable_disks_leave_a_working_shell(boot, tmp_path):
    unreadable = swap_disk(tmp_path, errors=[{"event": "read_aio", "errno": 5}])
    ebb = boot_small(boot, Disk(blank_image(tmp_path / "empty.img", 0)), unreadable)
    assert "smaller than a page" in ebb.attempt("swapon vda").output
    assert "cannot be read" in ebb.attempt("swapon vdb").output
