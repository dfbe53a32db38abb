"""The compressed pool with the kernel's real codecs."""
import re

import pytest

from harness import SD_SPEED, TEST_PACKAGES, Disk, root_image, swap_image

PAGES = 2048

# Nearly twice RAM of small tables, made and then summed.
HEAP = ("t = {} for i = 1, 110000 do t[i] = {i, i % 7} end s = 0 "
        "for i = 1, #t do s = s + t[i][1] + t[i][2] end print(s)")
HEAP_SUM = sum(i + i % 7 for i in range(1, 110001))

# 12 MiB of random hexadecimal digits, compared with the same again. The strings are few, because
# every collection visits the head of each.
DIGITS = ('r = math.random function s() return ("%016x"):rep(4):format(r(0), r(0), r(0), r(0)) end '
          'function b(i) math.randomseed(i) local p = {} for j = 1, 1024 do p[j] = s() end '
          'return table.concat(p) end t = {} for i = 1, 192 do t[i] = b(i) end '
          'for i = 1, #t do assert(t[i] == b(i)) end print("same")')

# Hexadecimal digits compress to just over half, but two pages of these fit a slot.
OCTAL = DIGITS.replace("%016x", "%022o").replace("192", "140")

# The same with 12 MiB of lines that have a random number each.
TEXT = DIGITS.replace('("%016x"):rep(4):format(r(0), r(0), r(0), r(0))',
                      '("item %016x weighs a pound and lies on the top shelf.\\n"):format(r(0))')


def assert_all_is_well(ebb):
    stats = ebb.vmstat()
    assert stats["oom_kills"] == stats["io_errors"] == stats["checksum_errors"] == 0
    ebb.run("vmcheck")
    return stats


def test_without_swap_twice_ram_fits_if_it_packs_and_noise_ends_in_a_kill(boot):
    ebb = boot(args=f"vm.pages={PAGES} swap=off")
    ebb.run("memload zipf --size 16M --packing 4 --references 4000 --verify")
    assert assert_all_is_well(ebb)["pool_loads"] > PAGES

    assert "out of memory" in ebb.attempt("memload verify --size 16M").output
    assert ebb.vmstat()["oom_kills"] == 1
    ebb.wait_until(lambda stats: stats["pool_frames"] == 0)


def test_what_overflows_the_pool_is_written_packed(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.compress=10 vm.disk=card")
    ebb.run("memload verify --size 32M --packing 4")
    stats = assert_all_is_well(ebb)
    assert stats["pool_writebacks"] > 2 * PAGES
    assert stats["page_outs"] < stats["pool_writebacks"] * 0.4  # three to a slot


def test_a_real_heap_fits_without_zstd(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.compress=35 swap=off", root=root_image(*TEST_PACKAGES))
    assert ebb.run(f"lua5.4 -e '{HEAP}'").strip() == str(HEAP_SUM)
    stats = assert_all_is_well(ebb)
    assert stats["pool_stores"] > PAGES // 2 and stats["pool_repacks"] == 0


def test_text_is_repacked_with_zstd_rather_than_killed(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.compress=60 swap=off", root=root_image(*TEST_PACKAGES))
    assert ebb.run(f"lua5.4 -e '{TEXT}'").strip() == "same"
    assert assert_all_is_well(ebb)["pool_repacks"] > PAGES // 8


def test_digits_that_lz4_cannot_compress_come_back_from_the_disk(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.compress=20 vm.disk=card",
               root=root_image(*TEST_PACKAGES))
    assert ebb.run(f"lua5.4 -e '{OCTAL}'").strip() == "same"
    stats = assert_all_is_well(ebb)
    assert stats["pool_writebacks"] > PAGES // 4 and stats["pool_misses"] > PAGES // 4
    assert stats["packed_outs"] < stats["pool_writebacks"] * 0.6


@pytest.mark.parametrize("throttle", [SD_SPEED, {}], ids=["slow", "fast"])
def test_the_pool_knows_a_slow_virtio_disk_before_anything_is_written(boot, tmp_path, throttle):
    ebb = boot(args=f"vm.pages={PAGES}", count_instructions=True,
               disks=[Disk(swap_image(tmp_path / "swap.img"), throttle=throttle)])
    ebb.run("memload loop --size 10M --packing 3 --passes 1")
    stats = assert_all_is_well(ebb)
    if throttle:
        assert stats["pool_stores"] > PAGES // 4 and stats["page_outs"] == 0
    else:
        assert stats["page_outs"] > PAGES // 4 > stats["pool_stores"]


def test_vmstat_top_and_swapinfo_show_what_the_pool_is_worth(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.disk=card")
    ebb.run("memload verify --size 12M --packing 4")
    ebb.run("memload verify --size 12M --packing 4 --hold 600 &")
    ebb.wait_until(lambda stats: stats["pool_pages"] > PAGES // 2)
    for command in "vmstat", "swapinfo":
        output = ebb.run(command)
        ratio, hits = re.search(r"ratio ([\d.]+):1, hit rate (\d+)%", output).groups()
        assert 3 < float(ratio) < 4.5 and int(hits) > 90
        assert re.search(r"saved +\d\.\d MiB of RAM; so far [\d.]+ MiB of reads", output)
    assert re.search(r"pool .*\] .* [34]\.\d:1 \d+% hit saves \dM", ebb.run("top 0.1 1"))
