"""What the build says on a system that it does not know."""

import shutil
import subprocess

import pytest

from harness import ROOT

EVERY_UNIX = ["awk", "cat", "dirname", "flock", "mkdir", "readlink", "rm", "sort"]


@pytest.fixture
def without_apt(tmp_path):
    """Runs a tool on a system that has nothing of Debian's."""
    for name in EVERY_UNIX:
        (tmp_path / name).symlink_to(shutil.which(name))
    return lambda tool, *arguments: subprocess.run(
        [ROOT / "tools" / tool, *arguments], env={"PATH": tmp_path, "DEPS": tmp_path / "deps"},
        capture_output=True, text=True, timeout=60)


def test_the_build_first_says_what_it_needs_and_goes_on(without_apt):
    done = without_apt("install-packages.sh", "build")
    assert done.returncode == 0
    for need in "Debian 12 and 13", "arm64 packages", "newlib-source", "make in-debian":
        assert need in done.stderr


def test_fetching_names_the_missing_apt(without_apt):
    done = without_apt("fetch-arm64.sh", "libfdt-dev")
    assert done.returncode != 0 and "without apt-get" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("release", ["11", "", "../13"])
def test_a_release_that_is_not_supported_is_refused(without_apt, release):
    done = without_apt("in-debian.sh", release, "true")
    assert done.returncode != 0 and "choose Debian 12 or 13" in done.stderr
