"""Debian's arm64 packages for a guest."""

import subprocess
from pathlib import Path

from .paths import ROOT, ToolError


def root_image(*packages: str) -> Path:
    """The EROFS image that has these packages installed. It is made once: do not write to it."""
    done = subprocess.run([ROOT / "tools/mkroot.sh", *packages], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise ToolError("the image of the packages could not be made")
    return Path(done.stdout.removesuffix("\n"))
