"""newlib programs behave alike on Ebb and on Linux, in both widths."""

import pytest

from harness import BUILD, Disk, fat_image

PROGRAMS = [BUILD / "user/tests/c_library", BUILD / "user/tests/c_library32"]


@pytest.mark.parametrize("system", ["ebb", "linux"])
def test_files_processes_signals_and_clocks_work(boot, boot_linux, tmp_path, system):
    settings = {"programs": PROGRAMS, "disks": [Disk(fat_image(tmp_path / "boot.img"))]}
    guest = boot(**settings) if system == "ebb" else boot_linux(fat=True, **settings)
    assert "64 bits, 1.414, 1099511627776\n" in guest.run("c_library /boot")
    assert "32 bits, 1.414, 1099511627776\n" in guest.run("c_library32 /boot")
