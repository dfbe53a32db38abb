"""Too little memory: who is killed, who is not, and what still works."""

import re

import pytest

from harness import BUILD, Disk, fat_image
from swapping import (RAM_PAGES, Hoard, Job, assert_clean, assert_swaps, boot_small, device_on,
                      on_virtio_and_sd, swap_disk)

# With 4 MiB of it, memory and swap together hold about 2000 pages.
SMALL_SWAP_MIB = 4


@on_virtio_and_sd
def test_filling_memory_and_swap_costs_one_kill_that_is_explained(boot, tmp_path, bus):
    ebb = boot_small(boot, swap_disk(tmp_path, bus, SMALL_SWAP_MIB))
    bystander = Hoard(ebb, 100)
    output = ebb.attempt("memload verify --size 16M").output
    assert re.search(r"SIGKILL: .*memory", output) and "swap" in output

    stats = ebb.vmstat()
    assert stats["oom_kills"] == 1 and stats["page_outs"] >= 0.9 * stats["swap_total"]
    assert bystander.verify() == "done"
    assert_swaps(ebb)
    assert_clean(ebb)


@on_virtio_and_sd
def test_the_victim_is_the_largest_though_swapped_out_and_it_dies_alone(boot, tmp_path, bus):
    ebb = boot_small(boot, swap_disk(tmp_path, bus, SMALL_SWAP_MIB))
    victim = Hoard(ebb, 1200, pageout=True)
    # A stopped process on a slow disk is as slow to exit as any.
    ebb.run(f"kill -STOP {victim.pid}")
    ebb.throttle(bps=4 << 20)
    bystanders = [Hoard(ebb, 400) for _ in range(3)]
    ebb.throttle()

    assert "SIGKILL" in victim.ending()
    assert [bystander.verify() for bystander in bystanders] == ["done"] * 3
    assert ebb.vmstat()["oom_kills"] == 1
    assert_clean(ebb)


def boot_greedy(boot, *disks, args=""):
    """`greedy` sets a byte in each page, so the pool would hold all that it takes."""
    return boot(args=f"vm.pages=4096 vm.compress=0 {args}", disks=list(disks),
                programs=[BUILD / "user/tests/hoard", BUILD / "user/tests/linux/greedy"])


def assert_one_whole_report(text):
    assert text.count("out of memory") == 1
    assert re.search(r"out of memory: there is no swap .* KiB of tables\n", text)


@pytest.mark.parametrize("how", ["shared", "tables"])
def test_a_hog_of_shared_memory_or_page_tables_dies_alone(boot, how):
    ebb = boot_greedy(boot)
    bystander = Hoard(ebb, 1500)
    assert_one_whole_report(ebb.attempt(f"greedy {how}").output)
    assert_one_whole_report(ebb.run("dmesg"))
    assert bystander.verify() == "done"
    assert ebb.vmstat()["oom_kills"] == 1
    assert_clean(ebb)


def test_a_leak_that_squeezes_its_code_is_killed_and_told_why_once(boot, tmp_path):
    ebb = boot_greedy(boot, Disk(fat_image(tmp_path / "boot.img", 64)), args="vm.oom_wait=6")
    ebb.run("greedy install /boot/code")
    ebb.throttle(iops=500)
    output = ebb.attempt("greedy leak /boot/code").output
    assert_one_whole_report(output)
    assert "code had no room to run" in output
    stats = ebb.vmstat()
    assert stats["oom_kills"] == 1 and stats["refaults"] > 1000


def test_a_protected_process_outlives_smaller_ones(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, mib=SMALL_SWAP_MIB))
    largest = Hoard(ebb, 1300)
    ebb.run(f"protect {largest.pid}")
    assert "SIGKILL" in ebb.attempt("memload verify --size 4M").output

    ebb.run(f"protect -c {largest.pid}")
    ebb.run("memload verify --size 4M")
    assert "SIGKILL" in largest.ending()


def test_without_overcommit_mapping_fails_and_nothing_is_killed(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, mib=SMALL_SWAP_MIB), args="vm.overcommit=0")
    assert "cannot map" in ebb.attempt("memload verify --size 9M").output
    hoard = Hoard(ebb, 1200)
    assert "cannot map" in ebb.attempt("memload verify --size 4M").output
    assert ebb.attempt("swapoff vda").status != 0
    assert hoard.verify() == "done"

    # All that is promised can be had: find the largest mapping allowed, and fill it.
    for kib in range(8192, 4096, -128):
        status, output = ebb.attempt(f"memload verify --size {kib}K")
        if "cannot map" not in output:
            break
    assert status == 0 and ebb.vmstat()["oom_kills"] == 0


@on_virtio_and_sd
def test_the_first_page_out_needs_no_free_memory(boot, tmp_path, bus):
    ebb = boot_small(boot, swap_disk(tmp_path, bus), args="swap=off")
    stats = ebb.vmstat()
    hoard = Hoard(ebb, stats["free"] + stats["cache"] - stats["free_reserve"] - 100)
    ebb.run(f"swapon {device_on(bus)}")
    assert ebb.vmstat()["page_outs"] == 0

    assert_swaps(ebb)
    assert hoard.verify() == "done"
    assert ebb.vmstat()["oom_kills"] == 0


@on_virtio_and_sd
def test_the_shell_answers_and_shows_the_stall_while_memory_thrashes(boot, tmp_path, bus):
    ebb = boot_small(boot, swap_disk(tmp_path, bus))
    load = Job(ebb, "memload uniform --size 16M --writes 100 --passes 1000000")
    before = ebb.wait_until(lambda stats: stats["page_ins"] > 100)
    for _ in range(5):
        assert "memload" in ebb.run("ps")
    after = ebb.wait_until(lambda stats: stats["page_ins"] > before["page_ins"])
    assert after["stall_ns"] > before["stall_ns"]
    assert "stall" in ebb.run("vmstat").lower()

    ebb.run(f"kill {load.pid}")
    assert "SIGTERM" in load.ending()
    assert_clean(ebb)


def test_the_shell_needs_no_disk_to_answer(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path))
    load = Job(ebb, "memload uniform --size 16M --writes 100 --passes 1000000")
    ebb.wait_until(lambda stats: stats["page_ins"] > 100)
    ebb.throttle(bps=1)
    for line in ("ps", "vmstat", "swapinfo", f"kill {load.pid}"):
        ebb.run(line)
    ebb.throttle()
    assert "SIGTERM" in load.ending()


def test_rereading_writes_each_page_to_a_card_at_most_once(boot, tmp_path):
    ebb = boot_small(boot, swap_disk(tmp_path, "sdhci-pci"))
    ebb.run("memload reread --size 8M")
    stats = ebb.vmstat()
    assert stats["page_ins"] >= 2 * RAM_PAGES
    assert stats["page_outs"] <= 1.05 * 2 * RAM_PAGES
