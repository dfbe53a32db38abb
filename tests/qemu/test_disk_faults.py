"""Slow, failing and lying disks. Every fault is injected by QEMU, a mock or the image file."""

import pytest

from harness import busybox_files, swap_image
from harness.disks import MIB
from mock_card import MockCard
from swapping import (PAGE, RAM_PAGES, SECTORS_PER_PAGE, Hoard, Job, assert_clean, assert_swaps,
                      boot_small, on_virtio_and_sd, overwrite, read_at, swap_disk, wait_for_text)

EIO = 5

# A slot that the first HOARD_PAGES pages to be written will include.
BAD_SLOT = 100
HOARD_PAGES = 256


def fail(operation, slot=None, **options):
    """A blkdebug rule that fails reads or writes: all, or those that touch one slot."""
    rule = {"event": f"{operation}_aio", "iotype": operation, "errno": EIO, **options}
    return rule if slot is None else rule | {"sector": slot * SECTORS_PER_PAGE}


class DroppingCard(MockCard):
    """Says that it has written what lies past its first `kept` bytes, and has not."""

    def __init__(self, image, kept):
        super().__init__(image)
        self.kept = kept

    def write(self, offset, content):
        super().write(offset, content[:max(self.kept - offset, 0)])


def assert_only_the_owner_dies(ebb, owner, bystander, cause):
    ending = owner.verify()
    assert "SIGBUS" in ending and cause in ending
    assert bystander.verify() == "done"
    assert "WRONG DATA" not in ebb.transcript
    assert_clean(ebb)


# QEMU's card writes each sector as a request of its own, so there the limit is on bytes.
@pytest.mark.parametrize("bus, limit", [
    ("virtio-mmio", {"iops-write": 4}),
    ("sdhci-pci", {"bps-write": 4 * 64 * PAGE}),
])
def test_a_disk_of_four_writes_a_second_slows_a_program_and_kills_none(boot, tmp_path, bus, limit):
    ebb = boot_small(boot, swap_disk(tmp_path, bus, throttle=limit), args="vm.oom_wait=1")
    hoard = Hoard(ebb, 3 * RAM_PAGES // 2)
    ebb.throttle()
    assert hoard.verify() == "done"
    stats = ebb.vmstat()
    assert stats["page_outs"] >= RAM_PAGES // 2
    assert stats["oom_kills"] == stats["io_errors"] == 0
    assert "timed out" not in ebb.transcript


def test_a_stuck_write_times_out_and_a_reset_frees_it(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path), args="vm.oom_wait=1")
    # At this speed QEMU lets one write through and sits on the next for days.
    ebb.throttle(bps_wr=1)
    load = Job(ebb, "memload verify --size 6M --quiet")
    wait_for_text(ebb, "timed out; resetting")
    ebb.throttle()
    assert load.ending() == "done"
    stats = ebb.vmstat()
    assert stats["page_ins"] > 0 and stats["oom_kills"] == stats["io_errors"] == 0


def test_a_card_that_drops_out_during_writes_is_reset_and_loses_nothing(boot, tmp_path):
    disk = swap_disk(tmp_path, "sdhci-pci")
    ebb = boot_small(boot, disk)
    load = Job(ebb, "memload verify --size 8M --quiet")
    ebb.wait_until(lambda stats: stats["page_outs"] > 0)
    # The card forgets its state and the command in hand, as after a dip in its supply.
    ebb.qmp("blockdev-change-medium", device="disk0", filename=str(disk.path), format="raw")
    assert load.ending() == "done"
    assert "trying again" in ebb.run("dmesg")
    assert_clean(ebb)


def test_a_failed_write_retires_its_slots_and_the_pages_go_elsewhere(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, errors=[fail("write", BAD_SLOT)]))
    assert_swaps(ebb)
    assert ebb.vmstat()["io_errors"] > 0
    retired = int(ebb.run("swapinfo").split()[-1])
    assert 1 <= retired <= 64
    assert_clean(ebb)


def test_pages_stay_in_memory_when_every_write_fails_and_the_log_is_bounded(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, errors=[fail("write")]))
    hoard = Hoard(ebb, HOARD_PAGES, pageout=True)
    assert "SIGKILL" in ebb.attempt("memload verify --size 8M").output
    assert hoard.verify() == "done"

    stats = ebb.vmstat()
    assert stats["io_errors"] > 0 and stats["page_ins"] == 0 and stats["oom_kills"] == 1
    assert 0 < ebb.run("dmesg").count("fail") <= 30
    assert_clean(ebb)


def test_a_write_that_the_card_silently_drops_is_never_read_as_data(boot, tmp_path):
    # QEMU's card tells the guest nothing when its image cannot be written.
    ebb = boot_small(boot, swap_disk(tmp_path, "sdhci-pci", errors=[fail("write", BAD_SLOT)]))
    owner, bystander = (Hoard(ebb, HOARD_PAGES, pageout=True) for _ in range(2))
    assert_only_the_owner_dies(ebb, owner, bystander, "checksum")


def test_a_card_that_drops_most_writes_costs_one_job_and_shrinks(boot, tmp_path):
    ebb = boot_small(boot, DroppingCard(swap_image(tmp_path / "swap.img", 128), kept=8 * MIB))
    endings = [Hoard(ebb, 3 * RAM_PAGES // 2, pageout=True).verify() for _ in range(4)]
    assert ["SIGBUS" in ending for ending in endings] == [False, True, False, False]
    assert "the area shrinks" in ebb.run("dmesg")
    assert 7 * MIB < ebb.vmstat()["swap_total"] * PAGE <= 8 * MIB
    assert_clean(ebb)


def test_a_program_still_starts_when_tmp_is_filled_and_swap_takes_no_writes(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, errors=[fail("write")]),
                     files=busybox_files())
    assert "No space left" in ebb.attempt("busybox dd if=/dev/urandom of=/tmp/noise").output
    ebb.run("busybox rm /tmp/noise")
    stats = ebb.vmstat()
    assert stats["io_errors"] > 0 and stats["oom_kills"] == 0


# Nor does the card report a failed read: it returns the sector before, and the checksum tells.
@pytest.mark.parametrize("bus, cause", [("virtio-mmio", "read"), ("sdhci-pci", "checksum")])
def test_an_unreadable_page_costs_only_its_owner(boot, tmp_path, bus, cause):
    ebb = boot_small(boot, swap_disk(tmp_path, bus, errors=[fail("read", BAD_SLOT)]))
    owner, bystander = (Hoard(ebb, HOARD_PAGES, pageout=True) for _ in range(2))
    assert_only_the_owner_dies(ebb, owner, bystander, cause)
    assert int(ebb.run("swapinfo").split()[-1]) == 1, "its slot is not retired"


@on_virtio_and_sd
def test_a_read_that_fails_once_is_retried(boot, tmp_path, bus):
    # Writing arms the rule, and the first read of that slot uses it up.
    rule = fail("read", BAD_SLOT, once="on") | {"event": "write_aio"}
    ebb = boot_small(boot, swap_disk(tmp_path, bus, errors=[rule]))
    assert Hoard(ebb, HOARD_PAGES, pageout=True).verify() == "done"
    stats = ebb.vmstat()
    assert stats["io_errors"] + stats["checksum_errors"] > 0


@on_virtio_and_sd
@pytest.mark.parametrize("damage", ["flipped bit", "misplaced write"])
def test_a_page_changed_on_the_disk_costs_only_its_owner(boot, tmp_path, bus, damage):
    disk = swap_disk(tmp_path, bus)
    ebb = boot_small(boot, disk, args="vm.encrypt=0")
    owner, bystander = (Hoard(ebb, HOARD_PAGES, pageout=True) for _ in range(2))

    offset = owner.find_page(disk, 77)
    if damage == "flipped bit":
        page = bytearray(read_at(disk.path, offset, PAGE))
        page[-1] ^= 1
    else:
        page = read_at(disk.path, bystander.find_page(disk, 77), PAGE)
    overwrite(disk.path, offset, page)

    assert_only_the_owner_dies(ebb, owner, bystander, "checksum")
    assert ebb.vmstat()["checksum_errors"] > 0


def test_swapoff_stops_at_a_damaged_page_and_keeps_the_rest(boot, tmp_path):
    disk = swap_disk(tmp_path)
    ebb = boot_small(boot, disk)
    owner, bystander = (Hoard(ebb, HOARD_PAGES, pageout=True) for _ in range(2))
    overwrite(disk.path, owner.find_page(disk, 77), b"damage")

    assert "fails its checksum" in ebb.attempt("swapoff vda").output
    assert_only_the_owner_dies(ebb, owner, bystander, "checksum")
    ebb.run("swapoff vda")
