"""Programs larger than RAM run correctly, and the counters tell the truth about how."""

import os
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, Disk, blank_image

PAGES_PER_MIB = 256
STATES = ("active", "inactive", "laundry", "cache", "free", "wired")


def verify(ebb, mib, program="memload"):
    """Writes and checks that much memory, proves that it was paged, and returns the counters."""
    assert f"{mib * PAGES_PER_MIB} pages ok" in ebb.run(f"{program} verify --size {mib}M")
    after = ebb.vmstat()
    overflow = mib * PAGES_PER_MIB - after["pages_total"]
    assert after["page_outs"] >= overflow > 0
    assert after["page_ins"] >= overflow
    assert sum(after[state] for state in STATES) == after["pages_total"]
    ebb.run("vmcheck")
    return after


@pytest.mark.parametrize("cpu, args, mode", [
    ("cortex-a53", "", "sw"), ("neoverse-n1", "", "hw"), ("neoverse-n1", "vm.af=sw", "sw")])
def test_twice_the_memory_verifies_with_either_kind_of_access_flag(boot, cpu, args, mode):
    after = verify(boot(cpu=cpu, args=f"vm.pages=19840 {args}"), 160)
    assert after["pages_total"] == 19840
    assert after["af_mode"] == mode
    assert (after["af_faults"] == 0) == (mode == "hw")
    assert mode == "sw" or after["dirty_faults"] == 0


@pytest.mark.parametrize("policy", ["adaptive", "classic"])
def test_sixteen_times_the_memory_verifies_in_512_frames(boot, policy):
    verify(boot(args=f"vm.pages=512 vm.policy={policy}"), 32)


def test_a_machine_of_16_mib_pages(boot):
    verify(boot(memory=16), 24)


def test_a_machine_of_8_gib_manages_all_of_it(boot):
    ebb = boot(memory=8192)
    assert ebb.vmstat()["pages_total"] > 0.97 * 8192 * PAGES_PER_MIB
    ebb.run("memload verify --size 16M")


def test_a_32_bit_program_is_paged_like_any_other(boot):
    verify(boot(args="vm.pages=19840", programs=[BUILD / "user/tests/memload32"]), 112, "memload32")


def test_a_freestanding_binary_runs_from_an_initrd_that_holds_nothing_else(boot, tmp_path):
    compiler = os.environ.get("CROSS_COMPILE", "aarch64-linux-gnu-") + "gcc"
    source = Path(__file__).with_name("freestanding.c")
    (tmp_path / "root").mkdir()
    subprocess.run([compiler, "-O2", "-static", "-nostdlib", "-o", tmp_path / "root/bare", source],
                   check=True)
    subprocess.run("find . | cpio --quiet -o -H newc >../initrd", shell=True, check=True,
                   cwd=tmp_path / "root")

    ebb = boot(args="vm.pages=2048 vm.compress=0", initrd=tmp_path / "initrd")
    assert "freestanding ok" in ebb.run("/bare")
    assert ebb.vmstat()["page_ins"] >= 2048


@pytest.mark.parametrize("policy", ["adaptive", "classic"])
def test_the_counters_agree_with_qemu_and_nothing_leaks(boot, policy):
    ebb = boot(args=f"vm.pages=2048 vm.policy={policy}")
    ebb.run("memload verify --size 64K")  # The first run leaves the file's name and pages cached.
    before, traffic_before = ebb.vmstat(), ebb.disk_traffic()

    ebb.run("memload zipf --size 16M --verify")
    ebb.wait_until(lambda now: now["swap_used"] == 0 and now["anonymous"] == before["anonymous"])
    after = ebb.wait_until(lambda now: now["wired"] <= before["wired"], timeout=30)
    traffic = ebb.disk_traffic().since(traffic_before)

    assert min(traffic.pages_read, traffic.pages_written) >= 2048
    assert after["page_ins"] == pytest.approx(traffic.pages_read, rel=0.02)
    assert after["page_outs"] == pytest.approx(traffic.pages_written, rel=0.02)
    ebb.run("vmcheck")


@pytest.mark.parametrize("policy", ["adaptive", "classic"])
def test_rereading_writes_each_page_once_and_in_clusters(boot, policy):
    ebb = boot(args=f"vm.pages=2048 vm.policy={policy}")
    ebb.run("memload reread --size 16M")
    traffic = ebb.disk_traffic()
    assert traffic.pages_read >= 3 * 2048
    assert 2048 <= traffic.pages_written <= 1.05 * 4096
    assert traffic.pages_written >= 8 * traffic.write_requests


@pytest.mark.parametrize("policy", ["adaptive", "classic"])
def test_a_load_that_fits_causes_no_disk_traffic(boot, policy):
    ebb = boot(args=f"vm.pages=4096 vm.policy={policy}")
    before = ebb.disk_traffic()
    ebb.run("memload uniform --size 12M --hold 1 --verify")
    assert ebb.disk_traffic() == before
    assert ebb.vmstat()["swap_total"] > 0


def test_a_disk_without_a_swap_signature_is_never_written(boot, tmp_path):
    ebb = boot(args="vm.pages=1024", disks=[Disk(blank_image(tmp_path / "data.img", 64))])
    refusal = ebb.attempt("swapon vda")
    assert refusal.status != 0 and "mkswap" in refusal.output

    assert ebb.attempt("memload verify --size 16M").status != 0
    assert ebb.vmstat()["oom_kills"] == 1
    assert ebb.disk_traffic().write_requests == 0


def test_without_a_disk_the_kernel_boots_and_says_that_it_has_no_swap(boot):
    ebb = boot(disks=[])
    assert "no swap" in ebb.boot_log.lower()
    assert ebb.vmstat()["swap_total"] == 0
    ebb.run("memload verify --size 1M")
