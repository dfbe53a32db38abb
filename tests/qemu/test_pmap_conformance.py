"""The kernel's own pmap passes the test that libebb gives to porters."""

import pytest


@pytest.mark.parametrize("cpu, mode", [("cortex-a53", "sw"), ("neoverse-n1", "hw")])
def test_the_kernel_s_pmap_conforms(boot, cpu, mode):
    ebb = boot(cpu=cpu, args="vm.pages=2048 debug.pmap", disks=[])
    assert "pmap: conformance test passed" in ebb.boot_log
    assert ebb.vmstat()["af_mode"] == mode
