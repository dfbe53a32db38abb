"""Programs get the processor's instructions and modes that Linux gives them."""

import pytest

from harness import BUILD

ARMV8 = "fp asimd aes pmull sha1 sha2 crc32"  # QEMU's A53 has the cryptography that a Pi 3's lacks


@pytest.mark.parametrize("cpu, hwcap, names, ssbs", [
    ("cortex-a53", 0xfb, ARMV8, 0),
    ("cortex-a76", 0x1097fb, ARMV8 + " atomics fphp asimdhp asimdrdm lrcpc asimddp", 1),
])
def test_programs_get_instructions_tags_and_store_bypass(boot, cpu, hwcap, names, ssbs):
    ebb = boot(cpu=cpu, args="vm.compress=0", programs=[BUILD / "user/tests/linux/cpu_abi"])
    assert ebb.run("cpu_abi").splitlines() == [
        f"hwcap {hwcap:#x}", f"ssbs {ssbs}", f"ssbs {ssbs}", "ok a_tagged_pointer_reaches_its_page"]
    assert ebb.vmstat()["page_ins"] >= 2
    assert f"Features\t: {names}\n" in ebb.run("cat /proc/cpuinfo")
