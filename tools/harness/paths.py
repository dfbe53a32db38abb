"""Where things are, and how other programs are called."""

import functools
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("BUILD", "build")


class ToolError(Exception):
    """A guest or its files could not be prepared. The message is meant for the user."""


def call(*command: str | Path, stdin: str = "") -> str:
    """Runs a program and returns its output, or raises ToolError with its complaint."""
    # mkswap and mkfs.fat need no privilege, but lie outside an ordinary user's PATH.
    environment = {**os.environ, "PATH": os.environ.get("PATH", "") + ":/usr/sbin:/sbin"}
    try:
        done = subprocess.run(command, input=stdin, capture_output=True, text=True,
                              errors="replace", env=environment)
    except FileNotFoundError:
        raise ToolError(f"{command[0]} is not installed") from None
    if done.returncode != 0:
        raise ToolError(done.stderr.strip() or f"{command[0]} failed")
    return done.stdout


def fetch_arm64(*arguments: str) -> list[Path]:
    """Calls tools/fetch-arm64.sh and returns the folders of the unpacked packages."""
    return [Path(line) for line in call(ROOT / "tools/fetch-arm64.sh", *arguments).splitlines()]


def arm64_package(name: str) -> Path:
    """The folder into which one of Debian's arm64 packages is unpacked."""
    return fetch_arm64(name)[0]


@functools.cache
def linux_package() -> Path:
    """The folder of Debian's arm64 kernel, with its modules and device trees."""
    return arm64_package("linux")
