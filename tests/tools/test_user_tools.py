"""ebb-cc, mkinitrd and the package installer."""

import os
import subprocess

import pytest

from harness import ROOT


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


def test_mkinitrd_puts_files_and_whole_folders_in_bin(tmp_path):
    (tmp_path / "données 1.txt").write_text("kept")
    (tmp_path / "job/empty").mkdir(parents=True)
    (tmp_path / "job/.hidden").write_text("deep")
    (tmp_path / "job/inner").symlink_to(".hidden")
    (tmp_path / "job/outer").symlink_to("../données 1.txt")
    done = tool("mkinitrd", "-o", "initrd", "--list", "*.txt job/", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    root = tmp_path / "root"
    root.mkdir()
    subprocess.run(["cpio", "--quiet", "-i", "-F", "../initrd"], cwd=root, check=True)
    (tmp_path / "données 1.txt").unlink()
    assert (root / "bin/données 1.txt").read_text() == "kept"
    job = root / "bin/job"
    assert (job / "empty").is_dir()
    assert (job / "inner").is_symlink() and (job / "inner").read_text() == "deep"
    assert not (job / "outer").is_symlink() and (job / "outer").read_text() == "kept"


@pytest.mark.parametrize("make, complaint", [
    (os.mkfifo, "is neither a file nor a folder"),
    (lambda path: path.symlink_to("/no/such/file"), "No such file"),
    (lambda path: path.symlink_to("../.."), "leads to a folder that holds it")])
def test_mkinitrd_keeps_the_old_archive_when_it_fails(tmp_path, make, complaint):
    (tmp_path / "initrd").write_text("old")
    (tmp_path / "job/deep").mkdir(parents=True)
    make(tmp_path / "job/deep/odd")
    done = tool("mkinitrd", "-o", "initrd", "job", cwd=tmp_path)
    assert done.returncode == 1 and "job/deep/odd" in done.stderr and complaint in done.stderr
    assert (tmp_path / "initrd").read_text() == "old"


def test_mkroot_takes_nothing_but_the_names_of_packages():
    done = tool("mkroot.sh", "lua5.4 Not/a;name")
    assert done.returncode == 1 and "'Not/a;name' is not a Debian package name" in done.stderr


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
