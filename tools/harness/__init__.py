"""Boots Ebb, or Debian's Linux, in QEMU and drives it over the serial line.

`make run`, the tests, the soak and the benchmark all start their guests here:

    with Ebb(Machine(cpu="neoverse-n1", args="vm.pages=2048")) as ebb:
        ebb.run("memload verify --size 16M")
        print(ebb.vmstat()["page_ins"], ebb.disk_traffic().pages_read)
"""

from .console import GuestError
from .disks import SD_SPEED, Disk, blank_image, fat_image, sd_image, swap_image
from .ebb import Ebb
from .guest import Guest, Result, Traffic
from .initrd import write_initrd
from .linux import Linux
from .machine import Machine
from .packages import TEST_PACKAGES, busybox_files, root_image
from .paths import BUILD, ROOT, arm64_package

__all__ = [
    "BUILD", "ROOT", "SD_SPEED", "TEST_PACKAGES", "Disk", "Ebb", "Guest", "GuestError", "Linux",
    "Machine", "Result", "Traffic", "arm64_package", "blank_image", "busybox_files",
    "fat_image", "root_image", "sd_image", "swap_image", "write_initrd",
]
