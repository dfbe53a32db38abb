"""Choosing swap areas, refusing bad ones, and turning them off."""

import re
import struct

import pytest

from harness import Disk, blank_image, fat_image, swap_image
from harness.paths import call
from mock_card import READ, MockCard
from swapping import (PAGE, RAM_PAGES, Hoard, Job, assert_clean, assert_swaps, boot_small,
                      device_on, on_virtio_and_sd, overwrite, swap_disk, wait_for)

HEADER_VERSION = 1024


def areas(ebb):
    return re.findall(r"^(vd\w+|mmcblk\w+) ", ebb.run("swapinfo"), re.MULTILINE)


def two_disks(folder, mib=32):
    return swap_disk(folder, mib=mib, name="first"), swap_disk(folder, name="second")


@pytest.mark.parametrize("argument, expected, message", [
    ("", ["vda", "vdb"], "on vdb"),
    ("SWAP=OFF", [], "no swap"),
    ("swap=/dev/vdb", ["vdb"], "on vdb"),
    ("swap=sda9", ["vda", "vdb"], "swap=sda9: no such device"),
])
def test_the_boot_argument_chooses_the_areas(boot, tmp_path, argument, expected, message):
    ebb = boot_small(boot, *two_disks(tmp_path), args=argument)
    assert areas(ebb) == expected
    assert message in ebb.boot_log


def unusable_disks(folder):
    """Disks that must be refused, each with words that name the cause."""
    large_pages = blank_image(folder / "large-pages.img", 8)
    call("mkswap", "--pagesize", "65536", large_pages)
    shrunk = swap_image(folder / "shrunk.img", 8)
    with shrunk.open("r+b") as image:
        image.truncate(1024 * PAGE)
    hibernated = swap_image(folder / "hibernated.img", 8)
    overwrite(hibernated, PAGE - 10, b"S1SUSPEND\0")
    future = swap_image(folder / "future.img", 8)
    overwrite(future, HEADER_VERSION, struct.pack("<I", 2))
    return [
        (Disk(blank_image(folder / "blank.img", 8)), "signature.*mkswap"),
        (Disk(large_pages), "page size"),
        (Disk(shrunk), "larger than"),
        (Disk(hibernated), "hibernat"),
        (Disk(future), "version"),
        (swap_disk(folder, read_only=True), "read-only"),
        (Disk(fat_image(folder / "fat.img", 64)), "holds partitions"),
    ]


def test_unusable_disks_are_refused_with_the_cause_and_never_written(boot, tmp_path):
    disks, causes = zip(*unusable_disks(tmp_path))
    ebb = boot_small(boot, *disks)
    for letter, cause in zip("abcdefg", causes):
        status, output = ebb.attempt(f"swapon vd{letter}")
        assert status != 0 and re.search(cause, output), output
    assert "in use as /boot" in ebb.attempt("swapon vdg1").output

    # Those that were meant as swap are explained at boot, too.
    assert re.findall(r"cannot use (\w+)", ebb.boot_log) == ["vdb", "vdc", "vdd", "vde", "vdf"]
    assert "SIGKILL" in ebb.attempt("memload verify --size 8M").output
    assert not any(ebb.disk_traffic(number).write_requests for number in range(len(disks)))


def test_an_area_is_on_at_most_once(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path))
    assert "no such device" in ebb.attempt("swapon vdb").output
    assert "already in use" in ebb.attempt("swapon vda").output
    ebb.run("swapoff vda")
    assert "not in use" in ebb.attempt("swapoff vda").output
    ebb.run("swapon vda")
    assert_swaps(ebb)


def test_an_area_too_large_for_the_machine_is_used_in_part_and_says_so(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, mib=8192), swap_disk(tmp_path, name="small"))
    assert re.findall(r"using only \d+ of the \d+ KiB of (\w+)", ebb.boot_log) == ["vda"]


def test_the_higher_priority_fills_first(boot, tmp_path):
    ebb = boot_small(boot, *two_disks(tmp_path, mib=4), args="swap=off")
    ebb.run("swapon -p 1 vdb")
    ebb.run("swapon -p 2 vda")
    first = Hoard(ebb, 512, pageout=True)
    assert ebb.disk_traffic(0).pages_written >= 512
    assert ebb.disk_traffic(1).pages_written == 0

    second = Hoard(ebb, 1024, pageout=True)
    assert ebb.disk_traffic(1).pages_written >= 512
    assert (first.verify(), second.verify()) == ("done", "done")


def test_equal_priorities_are_striped(boot, tmp_path):
    ebb = boot_small(boot, *two_disks(tmp_path))
    ebb.run("memload verify --size 12M")
    first, second = (ebb.disk_traffic(number).pages_written for number in range(2))
    assert min(first, second) > (first + second) / 3


def test_swapoff_moves_pages_to_the_other_area_under_load(boot, tmp_path):
    ebb = boot_small(boot, *two_disks(tmp_path))
    hoard = Hoard(ebb, 2 * RAM_PAGES)
    load = Job(ebb, "memload uniform --size 4M --verify --quiet")
    ebb.run("swapoff vda")
    written = ebb.disk_traffic(0).pages_written
    assert written > 0 and areas(ebb) == ["vdb"]

    assert (load.ending(), hoard.verify()) == ("done", "done")
    assert ebb.disk_traffic(0).pages_written == written
    assert_clean(ebb)


@on_virtio_and_sd
def test_a_swapoff_that_cannot_fit_loses_nothing(boot, tmp_path, bus):
    ebb = boot_small(boot, swap_disk(tmp_path, bus))
    hoard = Hoard(ebb, 3 * RAM_PAGES // 2)
    status, output = ebb.attempt(f"swapoff {device_on(bus)}")
    assert status != 0 and "do not fit" in output
    assert hoard.verify() == "done"
    assert_swaps(ebb)
    assert_clean(ebb)


@on_virtio_and_sd
def test_an_interrupted_swapoff_loses_nothing(boot, tmp_path, bus):
    card = MockCard(swap_image(tmp_path / "swap.img", 32), bus=bus)
    ebb = boot_small(boot, card)
    hoard = Hoard(ebb, 512, pageout=True)
    ebb.throttle(bps_rd=100 * PAGE)
    earlier = len(card.requests(READ))
    ebb.start(f"swapoff {device_on(bus)}")
    wait_for(ebb, lambda: len(card.requests(READ)) > earlier, "read")
    ebb.send("\x03")
    assert ebb.finish().status != 0
    ebb.throttle()
    ebb.wait_until(lambda stats: stats["page_ins"] > 0)

    assert areas(ebb) == [device_on(bus)]
    assert hoard.verify() == "done"
    assert_swaps(ebb)
    assert_clean(ebb)
