"""One image on many machines: exception levels, load addresses, sizes, arguments and crashes."""

import re
import struct
import subprocess

import pytest

from harness import BUILD

KERNEL = BUILD / "kernel8.img"
MIB = 1 << 20
PAGING_LOAD = "memload verify --size 4M"


def assert_pages_correctly(ebb):
    ebb.run(PAGING_LOAD)
    statistics = ebb.vmstat()
    assert statistics["page_ins"] > 0 and statistics["page_outs"] > 0
    return statistics


def test_the_image_has_the_header_that_loaders_expect():
    image = KERNEL.read_bytes()
    text_offset, size, flags = struct.unpack_from("<3Q", image, 8)
    assert (text_offset, flags, image[56:60]) == (0, 0xa, b"ARM\x64")
    assert size > len(image)


@pytest.mark.parametrize("options, cpu", [
    ("gic-version=2,virtualization=on", "cortex-a72"),
    ("gic-version=3", "cortex-a76"),
    ("gic-version=3,virtualization=on", "max"),
    ("gic-version=2,secure=on", "cortex-a53"),
])
def test_it_pages_on_two_cores_from_el1_or_el2_with_either_gic(boot, options, cpu):
    ebb = boot(board_options=options, cpu=cpu, smp=2, args="vm.pages=512")
    assert assert_pages_correctly(ebb)["cpus"] == 2
    assert "cpu: 2 cores" in ebb.boot_log
    ebb.poweroff()


@pytest.mark.parametrize("text_offset", [0x80000, 0x1234000])
def test_it_runs_at_any_load_address(boot, tmp_path, text_offset):
    """QEMU loads the image where its header asks, so a changed header moves it."""
    image = bytearray(KERNEL.read_bytes())
    struct.pack_into("<Q", image, 8, text_offset)
    (tmp_path / "moved.img").write_bytes(image)

    ebb = boot(kernel=tmp_path / "moved.img", args="vm.pages=512")
    assert f"loaded at {0x40000000 + text_offset:#x}" in ebb.run("dmesg")
    assert_pages_correctly(ebb)


@pytest.mark.parametrize("memory, least_managed", [(16, 10), (8192, 8000)])
def test_nearly_all_of_a_small_or_large_ram_is_managed(boot, memory, least_managed):
    ebb = boot(memory=memory)
    assert least_managed * MIB <= ebb.vmstat()["pages_total"] * 4096 < memory * MIB
    ebb.run(PAGING_LOAD)


@pytest.mark.parametrize("cpu, args, mode", [
    ("cortex-a53", "vm.af=hw", "sw"),
    ("neoverse-n1", "", "hw"),
    ("neoverse-n1", "vm.af=sw", "sw"),
])
def test_flags_cost_faults_only_without_hardware(boot, cpu, args, mode):
    ebb = boot(cpu=cpu, args=f"vm.pages=512 {args}")
    ebb.run("memload zipf --size 4M --references 5000")
    statistics = assert_pages_correctly(ebb)
    assert statistics["af_mode"] == mode
    assert (statistics["af_faults"] > 0) == (mode == "sw")
    assert (statistics["dirty_faults"] > 0) == (mode == "sw")
    assert ("vm.af=hw needs" in ebb.boot_log) == (args == "vm.af=hw")


def test_a_command_line_saved_on_windows_sets_tunables(boot):
    prefix = "coherent_pool=1M 8250.nr_uarts=1  vc_mem.mem_base=0x3ec00000 " * 20
    ebb = boot(args=prefix + '\ufeffVM.PAGES=600 VM.Policy=Classic run="sysctl vm.policy"\r\n\r\n')
    assert re.search(r"vm\.policy\W+classic", ebb.boot_log)
    assert ebb.vmstat()["pages_total"] == 600


def test_bad_values_are_named_and_replaced_by_defaults(boot):
    bad = ["vm.pages=lots", "vm.af=maybe", "vm.policy=best", "vm.compress=900"]
    ebb = boot(args=" ".join(bad))
    for argument in bad:
        assert re.search(rf"{argument} is not .*; using", ebb.boot_log)
    assert ebb.vmstat()["pages_total"] > 30000
    assert "adaptive" in ebb.run("sysctl vm.policy")


@pytest.mark.parametrize("crash, message, function", [
    ("assertion", r"kernel/crash.c:\d+: expected", "fail_assertion"),
    ("write-code", "forbidden write to", "write_code"),
    ("write-code-alias", "bad write to", "write_code_alias"),
    ("execute-data", "forbidden jump to", "start_services"),
    ("execute-heap", "forbidden jump to", "start_services"),
    ("overflow-stack", "kernel stack overflow", "descend"),
    ("read-user", "forbidden read of", "read_user"),
])
def test_a_kernel_bug_is_caught_and_reported(boot, crash, message, function):
    ebb = boot(cpu="neoverse-n1", smp=2, disks=[], args=f"debug.crash={crash}", wait=False)
    ebb.console.expect(["halted"], 60)
    report = ebb.transcript[ebb.transcript.index("panic: "):]
    assert re.match("panic: " + message, report)
    assert len(re.findall(r"\b(?:x\d+|pc|sp) [0-9a-f]{16}", report)) == 33

    addresses = re.findall(r"^  (0x[0-9a-f]+)$", report, re.MULTILINE)
    command = ["aarch64-linux-gnu-addr2line", "-fie", BUILD / "kernel8.elf", *addresses]
    names = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    assert function in names.split()


@pytest.mark.parametrize("cpu, is_repeated", [("cortex-a72", False), ("cortex-a76", True)])
def test_the_pi_5s_core_gets_the_work_around_for_its_tlb_erratum(boot, cpu, is_repeated):
    assert ("CVE-2025-10263" in boot(cpu=cpu, disks=[]).run("dmesg")) == is_repeated
