"""Swap on cards, which wear, lie about their size and get stolen; and mkswap."""

import re
import time

import pytest

from harness import Disk, busybox_files, sd_image, swap_image
from harness.disks import MIB, blank_image, fat_image
from harness.paths import call
from mock_card import TRIM, WRITE, MockCard
from swapping import PAGE, Hoard, assert_clean, assert_swaps, boot_small, overwrite, swap_disk

SWAP_START = 8 * MIB
MARK_PAGES = 64


def card_image(folder, mib):
    """A table, a FAT volume at 1 MiB, and swap from SWAP_START to the end."""
    image = blank_image(folder / "card.img", mib)
    call("sfdisk", "--quiet", image, stdin="start=2048, size=14336, type=1\ntype=82\n")
    call("mkfs.fat", "--offset", "2048", image, str(7 * 1024))
    with swap_image(folder / "area.img", mib - SWAP_START // MIB).open("rb") as area:
        overwrite(image, SWAP_START, area.read(PAGE))
    return image


@pytest.mark.parametrize("real", [16 * MIB, 21 * MIB + 1536])
def test_swap_keeps_within_the_real_part_of_a_counterfeit_card(boot, tmp_path, real):
    card = MockCard(card_image(tmp_path, 64), real)
    before = card.data[:SWAP_START + PAGE]
    ebb = boot_small(boot, card)
    ebb.run("memload verify --size 1M")
    assert not card.requests(WRITE)

    while ebb.vmstat()["page_outs"] * PAGE < 1.5 * (real - SWAP_START):
        assert_swaps(ebb)
    assert f"claims 64 MiB, but its addresses wrap at {real // MIB} MiB" in ebb.run("dmesg")
    stats = ebb.vmstat()
    assert 0 <= real - SWAP_START - stats["swap_total"] * PAGE <= MIB
    assert stats["io_errors"] == stats["checksum_errors"] == 0
    assert max(map(sum, card.requests(WRITE) + card.requests(TRIM))) <= real
    assert card.data[:SWAP_START + PAGE] == before
    assert_clean(ebb)


def test_a_partition_beyond_the_real_end_is_neither_formatted_nor_used(boot, tmp_path):
    card = MockCard(card_image(tmp_path, 64), 6 * MIB)
    ebb = boot_small(boot, card)
    assert "beyond the real end" in ebb.attempt("mkswap -f vda2").output
    with (tmp_path / "area.img").open("rb") as area:
        card.data[2 * MIB:2 * MIB + PAGE] = area.read(PAGE)
    assert "beyond the real end" in ebb.attempt("swapon vda2").output
    assert not card.requests(WRITE)


def flashed_card(folder, real):
    """`make image`'s layout, with FAT from 4 to 44 MiB. The swap header lands where it wraps to."""
    image = sd_image(folder / "card.img", "--boot-size", "40M", size="128M")
    card = MockCard(image, real)
    with image.open("rb") as file:
        file.seek(44 * MIB)
        card.write(44 * MIB, file.read(PAGE))
    return card


def file_on(card, folder, name):
    (folder / "real.img").write_bytes(card.data.ljust(card.claimed, b"\0"))
    call("mcopy", "-o", "-i", f"{folder / 'real.img'}@@4M", f"::{name}", folder / name)
    return (folder / name).read_bytes()


def test_a_large_file_stops_at_the_wrap_and_spares_the_table(boot, tmp_path):
    card = flashed_card(tmp_path, 32 * MIB)
    table, config = card.data[:4 * MIB], file_on(card, tmp_path, "config.txt")
    ebb = boot(args="swap=off", disks=[card], files=busybox_files())
    status, output = ebb.attempt("busybox dd if=/dev/zero of=/boot/large bs=1M count=34 conv=fsync")
    assert status and "No space left" in output
    assert "claims 128 MiB, but its addresses wrap at 32 MiB" in ebb.run("dmesg")
    assert 31 * MIB < max(map(sum, card.requests(WRITE))) <= 32 * MIB
    assert card.data[:4 * MIB] == table and file_on(card, tmp_path, "config.txt") == config
    assert re.search("FAILED +vda size +counterfeit", ebb.attempt("selftest").output)

    ebb.run("rm /boot/large")
    blocks, size = map(int, ebb.run("busybox stat -f -c '%f %S' /boot").split())
    assert 20 * MIB < blocks * size < 28 * MIB
    for _ in range(2):
        ebb.run("busybox dd if=/dev/zero of=/boot/next bs=1M count=16 conv=fsync")


def test_an_odd_wrap_below_the_swap_partition_is_found_before_any_write(boot, tmp_path):
    card = flashed_card(tmp_path, 37 * MIB + 3 * PAGE)
    ebb = boot_small(boot, card)
    assert "wrap at 37 MiB" in ebb.transcript and "beyond the real end" in ebb.transcript
    assert ebb.attempt("memload verify --size 8M").status
    assert ebb.vmstat()["swap_total"] == 0
    assert not card.requests(WRITE) and len(card.log) < 400


def test_by_default_virtio_is_trimmed_and_a_card_that_can_only_erase_is_not(boot, tmp_path):
    card, virtio = swap_disk(tmp_path, "sdhci-pci"), MockCard(swap_image(tmp_path / "v.img", 32))
    ebb = boot_small(boot, card, virtio)
    hoard = Hoard(ebb, 1500, pageout=True)
    assert ebb.vmstat()["sd_dma_sectors"] * 512 >= 2 * MIB
    ebb.run(f"kill {hoard.pid}")
    hoard.ending()
    ebb.wait_until(lambda stats: stats["discarded"] >= 512)
    ebb.poweroff()
    assert virtio.requests(TRIM)
    assert b"\xff" * PAGE not in card.path.read_bytes()  # QEMU's card erases to ones


def test_freed_swap_is_trimmed_and_then_the_disk_is_left_alone(boot, tmp_path):
    card = MockCard(swap_image(tmp_path / "swap.img", 32))
    header = card.data[:PAGE]
    ebb = boot_small(boot, card)
    bystander, large = Hoard(ebb, 200, pageout=True), Hoard(ebb, 3000, pageout=True)
    ebb.run(f"kill {large.pid}")
    large.ending()
    ebb.wait_until(lambda stats: stats["discarded"] >= 2700)
    trims = card.requests(TRIM)
    assert sum(length for _, length in trims) >= max(2600 * PAGE, len(trims) * MIB)

    time.sleep(1.5)
    requests = len(card.log)
    time.sleep(1)
    assert len(card.log) == requests
    assert bystander.verify() == "done" and card.data[:PAGE] == header


@pytest.mark.parametrize("bus, setting, cipher", [
    ("virtio-mmio", "vm.encrypt=1", "AES-128"), ("sdhci-pci", "vm.cipher=chacha20", "ChaCha20")])
def test_encrypted_swap_shows_no_plain_text(boot, tmp_path, bus, setting, cipher):
    disk = swap_disk(tmp_path, bus, mib=16)
    ebb = boot_small(boot, disk, args=f"{setting} vm.discard=0 vm.disk=card vm.compress=10")
    assert "is encrypted" in ebb.transcript and f"the cipher is {cipher}" in ebb.run("dmesg")
    hoard = Hoard(ebb, 256, pageout=True)
    ebb.run("memload verify --size 8M --packing 4")
    assert hoard.verify() == "done"
    stats = ebb.vmstat()
    assert stats["packed_outs"] > 0 and stats["checksum_errors"] == 0

    image = disk.path.read_bytes()
    slots = [image[at:at + PAGE] for at in range(PAGE, 3 * MIB, PAGE) if any(image[at:at + PAGE])]
    assert b"hoard" not in image
    assert len(slots) > 256 and len({slot[:16] for slot in slots}) == len(slots)
    assert all(max(map(slot.count, range(256))) < 64 for slot in slots)


def test_mkswap_formats_only_what_is_vacant_or_forced_and_never_what_is_in_use(boot, tmp_path):
    blank, used = (blank_image(tmp_path / f"{name}.img", 16) for name in ("blank", "used"))
    overwrite(used, 70_000, b"precious")
    ebb = boot_small(boot, Disk(fat_image(tmp_path / "fat.img", 64)), Disk(blank), Disk(used))
    for line, cause in [("vda", "overlaps vda1"), ("-f vda1", "in use"), ("vdc", "holds data"),
                        ("vdz", "no such device")]:
        assert cause in ebb.attempt(f"mkswap {line}").output
    assert not any(ebb.disk_traffic(disk).pages_written for disk in range(3))

    ebb.run("mkswap vdb")
    assert "signature already" in ebb.attempt("mkswap vdb").output
    ebb.run("mkswap -f vdc")
    ebb.run("swapon vdb")
    ebb.run("swapon vdc")
    assert "in use" in ebb.attempt("mkswap -f vdb").output
    assert ebb.vmstat()["swap_total"] == 2 * (16 * MIB // PAGE - 1 - MARK_PAGES)
    assert_swaps(ebb)
