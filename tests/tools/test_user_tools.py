"""ebb-cc, mkinitrd and the package installer."""

import os
import subprocess

import pytest

from harness import ROOT, debian_files


def tool(name, *arguments, **settings):
    return subprocess.run([ROOT / "tools" / name, *arguments], capture_output=True, text=True,
                          timeout=300, **settings)


@pytest.mark.parametrize("flags, emulator", [([], "qemu-aarch64"), (["-m32"], "qemu-arm")])
def test_ebb_cc_compiles_and_links_in_two_steps_from_any_folder(tmp_path, flags, emulator):
    (tmp_path / "my file.c").write_text("""
        #include <stdio.h>
        int sleep(int own) { return own + 1; }
        int main(int argc, char **argv) { printf("%s", argv[1]); return sleep(argc); }
    """)
    for step in ["-c", "my file.c"], ["my file.o", "-o", "program"]:
        done = tool("ebb-cc", *flags, *step, cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")

    done = subprocess.run([emulator, tmp_path / "program", "hello"], capture_output=True)
    assert (done.returncode, done.stdout) == (3, b"hello")


def test_mkinitrd_gathers_a_debian_program_with_its_libraries_and_no_others(tmp_path):
    (tmp_path / "données 1.txt").write_text("kept")
    done = tool("mkinitrd", "-o", "initrd", "--packages", "sqlite3", "--list", "*.txt",
                cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    root = tmp_path / "root"
    root.mkdir()
    subprocess.run(["cpio", "--quiet", "-i", "-F", "../initrd"], cwd=root, check=True)
    assert (root / "bin/données 1.txt").read_text() == "kept"
    assert not list(root.rglob("libselinux*"))
    answer = subprocess.check_output(["qemu-aarch64", "-L", root, root / "bin/sqlite3", ":memory:",
                                      "select 6 * 7"], text=True)
    assert answer == "42\n"


def test_a_package_brings_the_parts_that_debian_split_off():
    files = debian_files("tcl8.6")
    assert "/bin/tclsh8.6" in files and "/usr/share/tcltk/tcl8.6/init.tcl" in files
    assert not any("zoneinfo" in name for name in files)


def test_mkinitrd_keeps_the_old_archive_when_it_fails(tmp_path):
    (tmp_path / "initrd").write_text("old")
    done = tool("mkinitrd", "-o", "initrd", "--packages", "Not/a;name", cwd=tmp_path)
    assert done.returncode == 1 and "not a Debian package name" in done.stderr
    assert (tmp_path / "initrd").read_text() == "old"


@pytest.mark.parametrize("user, prefix", [(0, ""), (1000, "sudo ")])
def test_only_missing_packages_are_installed_and_through_sudo_if_need_be(tmp_path, user, prefix):
    fakes = {
        "id": f"echo {user}",
        "dpkg-query": "printf 'installed fdisk\\nconfig-files dosfstools\\n'",
        "sudo": 'printf "sudo "; exec "$@"',
        "apt-get": 'echo "apt-get $*"',
    }
    for name, script in fakes.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    done = tool("install-packages.sh", "run", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    said, _, installed = done.stderr.splitlines()
    assert said.endswith("will be installed: dosfstools qemu-system-arm")
    assert installed.startswith(f"{prefix}apt-get")
    assert installed.endswith("install --yes --no-install-recommends dosfstools qemu-system-arm")
