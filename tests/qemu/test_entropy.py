"""Where keys and random bytes come from, and what happens when there is no such place."""

import re
import struct

import pytest

from harness import BUILD, TEST_PACKAGES, root_image
from swapping import PAGE, Hoard, assert_swaps, boot_small, swap_disk

NO_SEED = "dtb-randomness=off"
NO_ENTROPY = dict(board_options=NO_SEED, count_instructions=True)
ENTROPY = BUILD / "user/tests/linux/entropy"
VIRT_RAM = 1 << 30


@pytest.mark.parametrize("source, settings", [
    ("rng-seed", {"board_options": "", "count_instructions": True}),
    ("virtio-rng", {"qemu_options": ["-device", "virtio-rng-device"]}),
    ("virtio-rng", {"qemu_options": ["-device", "virtio-rng-pci"]}),
    ("RNDR", {"cpu": "max"}),
    ("timing jitter", {}),
])
def test_each_source_of_entropy_is_enough_for_a_key(boot, tmp_path, source, settings):
    disk = swap_disk(tmp_path, "sdhci-pci", mib=4)
    ebb = boot_small(boot, disk, **{"board_options": NO_SEED, **settings})
    assert f"32 bytes from {source}" in ebb.run("dmesg")
    assert "mmcblk0 is encrypted" in ebb.boot_log
    Hoard(ebb, 16, pageout=True)
    image = disk.path.read_bytes()
    assert any(image[PAGE:]) and b"hoard" not in image


@pytest.mark.parametrize("smp", [1, 2])
def test_without_entropy_a_card_is_swapped_to_only_if_plain_text_is_allowed(boot, tmp_path, smp):
    disk = swap_disk(tmp_path, "sdhci-pci", mib=16)
    ebb = boot_small(boot, disk, smp=smp, **NO_ENTROPY)
    assert re.search("no source of entropy.*vm.encrypt=0", ebb.boot_log)
    assert "mkswap" not in ebb.boot_log and ebb.vmstat()["swap_total"] == 0
    ebb.run("sysctl vm.encrypt=1")
    assert "no source of entropy" in ebb.attempt("swapon mmcblk0").output
    assert not any(disk.path.read_bytes()[PAGE:])

    ebb.run("sysctl vm.encrypt=0; swapon mmcblk0")
    assert_swaps(ebb)


def test_without_entropy_programs_start_and_only_those_that_need_it_wait(boot):
    ebb = boot(disks=[], programs=[ENTROPY], root=root_image(*TEST_PACKAGES), **NO_ENTROPY)
    output = ebb.run("entropy unseeded")
    assert "waits for entropy" in output and "unfit for keys" in output
    assert "42" in ebb.run("lua5.4 -e 'print(42 + math.random(1) - 1)'")
    assert "16" in ebb.run("sqlite3 :memory: 'select length(randomblob(16))'")


def chacha20_block(key):
    """The first block of keystream, with a nonce of zeros."""
    start = [*struct.unpack("<12I", b"expand 32-byte k" + key), 0, 0, 0, 0]
    x = list(start)
    for turn in range(80):
        a, b, c, d = (4 * row + (turn + row * (turn // 4 % 2)) % 4 for row in range(4))
        for to, add, mix, shift in (a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7):
            x[to] = x[to] + x[add] & 0xffffffff
            x[mix] ^= x[to]
            x[mix] = (x[mix] << shift | x[mix] >> 32 - shift) & 0xffffffff
    return struct.pack("<16I", *(sum(pair) & 0xffffffff for pair in zip(start, x)))


def read_ram(ebb):
    path = ebb.folder / "ram"
    ebb.qmp("pmemsave", val=VIRT_RAM, size=ebb.machine.memory << 20, filename=str(path))
    return path.read_bytes()


def vanished(before, after):
    """Each aligned 32 bytes of the first dump that the second does not have in that place."""
    for page in range(0, len(before), PAGE):
        if before[page:page + PAGE] != after[page:page + PAGE]:
            yield from (before[at:at + 32] for at in range(page, page + PAGE, 4)
                        if before[at:at + 4] != after[at:at + 4])


@pytest.mark.parametrize("size", [32, 200, 480])
def test_ram_keeps_neither_random_bytes_nor_the_key_that_made_them(boot, size):
    """Each size takes another path through the cipher."""
    ebb = boot(memory=32, disks=[], programs=[ENTROPY])
    ebb.start(f"entropy draw {size}")
    ebb.expect("ready")
    before = read_ram(ebb)
    ebb.send("\r")
    drawn = bytes.fromhex(ebb.expect(r"([0-9a-f]{64}) drawn")[1])
    after = read_ram(ebb)

    key = next(key for key in vanished(before, after) if chacha20_block(key)[32:] == drawn)
    assert not any(secret[at:at + 8] in after for secret in (key, drawn) for at in range(0, 32, 8))
