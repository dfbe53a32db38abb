"""Several cores and several memory domains. user/tests/linux/cores.c does the checking inside."""

import hashlib

import pytest

from harness import BUILD, busybox_files

CORES = [BUILD / "user/tests/linux/cores"]
FLAG_MODES = ["hw", "sw"]


@pytest.mark.parametrize("mode", FLAG_MODES)
def test_no_increment_is_lost_while_another_core_evicts_the_counters(boot, mode):
    ebb = boot(cpu="neoverse-n1", smp=4, programs=CORES, args=f"vm.pages=1024 vm.af={mode}")
    assert "counters ok" in ebb.run("cores counters 40")

    # Once more with the page daemon ageing the same pages, for want of memory.
    ebb.run("memload loop --size 6M --passes 2 &")
    assert "counters ok" in ebb.run("cores counters 20")
    ebb.run("wait")

    statistics = ebb.vmstat()
    assert statistics["af_mode"] == mode
    assert statistics["page_outs"] > 1000 and statistics["page_ins"] > 1000
    ebb.run("vmcheck")


@pytest.mark.parametrize("smp", [1, 2])
def test_parked_threads_keep_their_registers_while_all_memory_is_cycled(boot, smp):
    ebb = boot(smp=smp, programs=CORES, args="vm.pages=1024 vm.disk=card")
    assert "parked ok" in ebb.run("cores parked 12")
    statistics = ebb.vmstat()
    assert statistics["page_outs"] > 500 and statistics["pool_stores"] > 0


@pytest.mark.parametrize("smp", [1, 2])
def test_address_spaces_stay_apart_when_asids_roll_over(boot, smp):
    ebb = boot(smp=smp, programs=CORES, disks=[])
    assert "spaces ok" in ebb.run("cores spaces")
    ebb.run("vmcheck")


@pytest.mark.parametrize("machine", [
    {"smp": 4, "board_options": "gic-version=2"},
    {"smp": 4, "board_options": "gic-version=3"},
    {"board": "raspi3b"},
    {"board": "raspi4b"},
], ids=["gicv2", "gicv3", "bcm2836", "gic400"])
def test_every_core_takes_threads_and_invalidations(boot, machine):
    ebb = boot(programs=CORES, disks=[], **machine)
    assert "cpu: 4 cores" in ebb.boot_log
    assert "spread ok" in ebb.run("cores spread 4")
    assert "shootdown ok" in ebb.run("cores shootdown")


def test_the_shell_and_paging_go_on_among_spinning_programs(boot):
    ebb = boot(programs=CORES, args="vm.pages=1024")
    for _ in range(8):
        ebb.run("cores spin &")
    ebb.run("memload verify --size 5M")
    assert ebb.vmstat()["page_ins"] > 0
    assert ebb.run("ps").count("cores") == 8


def test_a_full_domain_borrows_from_the_other_and_nothing_is_killed(boot):
    ebb = boot(smp=2, domains=2, disks=[], args="vm.pages=4096")
    ebb.run("memload verify --size 12M")
    statistics = ebb.vmstat()
    assert (statistics["domains"], statistics["pages_total"]) == (2, 4096)
    assert statistics["oom_kills"] == 0


def test_pressure_on_one_domain_is_relieved_by_its_own_daemon(boot):
    """The only core belongs to domain 0, and the load overfills that domain but not both."""
    ebb = boot(smp=1, domains=2, args="vm.pages=2048")
    ebb.run("memload loop --size 5M --passes 2")
    statistics = ebb.vmstat()
    assert statistics["domain0_scanned"] > 0 and statistics["page_outs"] > 0
    assert statistics["domain1_scanned"] == 0
    assert statistics["oom_kills"] == 0


@pytest.mark.parametrize("machine", [
    {"smp": 4, "cpu": "neoverse-n1"},
    {"smp": 4, "cpu": "cortex-a72", "domains": 2},
    {"board": "raspi3b"},
    {"board": "raspi4b"},
], ids=["hw", "sw", "raspi3b", "raspi4b"])
def test_the_demo_and_a_pipeline_page_on_four_cores(boot, machine):
    ebb = boot(files=busybox_files(), args="vm.pages=512", **machine)
    ebb.run("demo")
    assert ebb.vmstat()["page_ins"] > 0

    lines = "".join(sorted(f"{number}\n" for number in range(1, 30001)))
    output = ebb.run("busybox sh -c 'seq 30000 | sort | gzip | gunzip | sha256sum'")
    assert hashlib.sha256(lines.encode()).hexdigest() in output
    ebb.run("vmcheck")
