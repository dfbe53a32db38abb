"""Debian's arm64 packages for a guest."""

import subprocess
from pathlib import Path

from .initrd import Content
from .paths import ROOT, ToolError, arm64_package

# An image takes a while to make, so the tests and the soak share one.
TEST_PACKAGES = ("htop", "lua5.4", "memtester", "procps", "sqlite3", "stress-ng")


def root_image(*packages: str) -> Path:
    """The EROFS image that has these packages installed. It is made once: do not write to it."""
    done = subprocess.run([ROOT / "tools/mkroot.sh", *packages], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise ToolError("the image of the packages could not be made")
    return Path(done.stdout.removesuffix("\n"))


def busybox_files() -> dict[str, Content]:
    """For the initrd of a guest that has no image: the static busybox, and the user's name."""
    return {"/bin/busybox": arm64_package("busybox-static") / "bin/busybox",
            "/etc/passwd": b"root:x:0:0:root:/:/bin/sh\n", "/etc/group": b"root:x:0:\n"}
