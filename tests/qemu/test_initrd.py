"""Initrds of the user's own making."""

import hashlib
import subprocess

import pytest

from harness import busybox_files


def pack(folder, script):
    """The archive that a script prints, run in an empty directory that has bin/busybox."""
    busybox = busybox_files()["/bin/busybox"]
    (folder / "tree/bin").mkdir(parents=True)
    subprocess.run(["sh", "-ec", f"cp '{busybox}' bin; {{ {script}; }} >../initrd"],
                   cwd=folder / "tree", check=True, timeout=60)
    return folder / "initrd"


def test_links_are_followed_and_the_root_is_read_only(boot, tmp_path):
    ebb = boot(disks=[], initrd=pack(
        tmp_path, "mkdir -p usr/share; echo text >usr/share/note; ln usr/share/note hard;"
        "ln -s busybox bin/sh; ln -s /usr/share share; ln -s ../share/note usr/soft;"
        "ln -s loop loop; find . | cpio --quiet -o -H newc"))

    assert ebb.run("sh -c 'cat /hard /usr/soft share/../soft'") == "text\n" * 3
    assert ebb.run("sh -c 'cd /share; pwd -P; readlink ../soft'") == "/usr/share\n../share/note\n"
    assert ebb.run("busybox ls -1 / --color=never").split() == [
        "bin", "boot", "dev", "etc", "hard", "loop", "proc", "share", "sys", "tmp", "usr"]
    assert "Too many levels" in ebb.attempt("busybox cat /loop").output
    assert "Read-only file system" in ebb.attempt("sh -c 'echo >/hard'").output
    assert ebb.run("sh -c 'echo piped | cat /dev/stdin /dev/fd/0'") == "piped\n"


def test_files_that_the_tmpfs_hides_are_named(boot):
    ebb = boot(disks=[], files={"/tmp/note": b"text"})
    assert "hides its /tmp/note" in ebb.boot_log and ebb.run("ls /tmp") == ""


@pytest.mark.parametrize("packer", ["gzip", "xz -9", "zstd"])
def test_a_packed_initrd_gives_the_same_files(boot, tmp_path, packer):
    ebb = boot(disks=[], initrd=pack(tmp_path, f"find . | cpio --quiet -o -H newc | {packer}"))
    digest = hashlib.md5((tmp_path / "tree/bin/busybox").read_bytes()).hexdigest()
    assert ebb.run("busybox md5sum /bin/busybox").split()[0] == digest
    ebb.run("vmcheck")


@pytest.mark.parametrize("script, message", [
    ("truncate -s 200M big; find . | cpio --quiet -o -H newc | zstd -1", "more RAM (MEM="),
    ("find . | cpio --quiet -o -H newc | gzip -1 | head -c 9999", "gzip data is damaged"),
])
def test_an_unusable_initrd_is_named_and_the_shell_still_works(boot, tmp_path, script, message):
    ebb = boot(disks=[], initrd=pack(tmp_path, script))
    assert message in ebb.boot_log
    assert "null" in ebb.run("ls /dev")
    assert ebb.vmstat()["pages_total"] > 30000
