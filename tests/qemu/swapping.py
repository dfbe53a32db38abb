"""What the tests of disks, swap areas and memory pressure share."""

import re
import time

import pytest

from harness import BUILD, Disk, swap_image
from harness.guest import TIMEOUT_SECONDS

PAGE = 4096
RAM_PAGES = 1024
SECTORS_PER_PAGE = 8

on_virtio_and_sd = pytest.mark.parametrize("bus", ["virtio-mmio", "sdhci-pci"])


def swap_disk(folder, bus="virtio-mmio", mib=32, name="swap", **options):
    return Disk(swap_image(folder / f"{name}.img", mib), bus=bus, **options)


def device_on(bus):
    return "mmcblk0" if bus == "sdhci-pci" else "vda"


def boot_small(boot, *disks, args="", **settings):
    """Boots with 4 MiB to manage, these disks, and the hoard program."""
    return boot(args=f"vm.pages={RAM_PAGES} {args}", disks=list(disks),
                programs=[BUILD / "user/tests/hoard"], **settings)


def wait_for(ebb, condition, what):
    """Waits for something that can be seen without typing at the shell."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not condition():
        assert time.monotonic() < deadline and ebb.qemu.poll() is None, f"no {what}"
        time.sleep(0.02)


def wait_for_text(ebb, text, count=1):
    """Waits until the console has shown the text that often, wherever it fell among the prompts."""
    wait_for(ebb, lambda: ebb.transcript.count(text) >= count, repr(text))


class Job:
    """A program in the background."""

    def __init__(self, ebb, line):
        self.ebb = ebb
        self.pid = int(re.search(r"\[(\d+)\] ", ebb.run(f"{line} &"))[1])

    def ending(self):
        """Waits for the program, and returns the shell's account of its end, such as "done"."""
        report = rf"\[{self.pid}\] \S+: (.*)\n"
        if not re.search(report, self.ebb.transcript):
            self.ebb.attempt(f"wait {self.pid}")
        return re.search(report, self.ebb.transcript)[1]


class Hoard(Job):
    """A process that holds pages of known content until it is asked to verify them."""

    def __init__(self, ebb, pages, pageout=False):
        earlier = ebb.transcript.count("hoard: holding")
        super().__init__(ebb, f"hoard {pages}" + " pageout" * pageout)
        wait_for_text(ebb, "hoard: holding", earlier + 1)

    def verify(self):
        self.ebb.run(f"kill -USR1 {self.pid}")
        return self.ending()

    def find_page(self, disk, number):
        """The offset in the image at which one of its pages was written."""
        offset = disk.path.read_bytes().find(f"hoard {self.pid} page {number}.".encode())
        assert offset > 0, "the page has not been written"
        return offset


def overwrite(path, offset, data):
    with path.open("r+b") as image:
        image.seek(offset)
        image.write(data)


def read_at(path, offset, size):
    with path.open("rb") as image:
        image.seek(offset)
        return image.read(size)


def assert_swaps(ebb):
    """Runs a load of half again the memory, which must verify and must have paged."""
    before = ebb.vmstat()["page_ins"]
    ebb.run("memload verify --size 6M")
    assert ebb.vmstat()["page_ins"] - before >= RAM_PAGES // 2


def assert_clean(ebb):
    """With no program left, the invariants hold and no slot is in use."""
    ebb.wait_until(lambda stats: stats["swap_used"] == 0)
    ebb.run("vmcheck")
