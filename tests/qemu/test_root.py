"""Packages on an EROFS image, beneath the initrd."""

import hashlib
import random
import subprocess
from pathlib import PurePosixPath

import pytest

from harness import (BUILD, TEST_PACKAGES, Disk, Ebb, Machine, busybox_files, fat_image,
                     root_image, swap_image)
from harness.card import with_root
from harness.disks import work_image
from harness.paths import call

PAGES = 1024


def image(folder, script, *options):
    """An image of what a script makes in an empty folder."""
    (folder / "tree").mkdir(parents=True)
    subprocess.run(["sh", "-ec", script], cwd=folder / "tree", check=True, timeout=60)
    call("mkfs.erofs", *options, folder / "root.img", folder / "tree")
    return folder / "root.img"


def sh(script):
    return f"busybox sh -c '{script}'"


@pytest.fixture(scope="module")
def union(tmp_path_factory):
    root = image(tmp_path_factory.mktemp("union"), """
        mkdir -p usr/bin usr/share/deep etc tmp; ln -s usr/bin bin
        for name in usr/bin/both usr/bin/low usr/share/data etc/passwd etc/low tmp/hidden; do
            echo lower $name >$name
        done
        ln -s ../share/data usr/bin/relative; ln -s /bin/high usr/bin/absolute; ln -s loop loop
    """)
    files = busybox_files() | {"/bin/both": b"upper\n", "/bin/high": b"high\n",
                               "/usr/share/deep/high": b"deep\n"}
    with Ebb(Machine(files=files, root=root, disks=[])) as ebb:
        yield ebb


@pytest.mark.parametrize("path, text", [
    ("/bin/both", "upper"), ("/usr/bin/both", "lower usr/bin/both"),
    ("/bin/low", "lower usr/bin/low"), ("/bin/relative", "lower usr/share/data"),
    ("/bin/absolute", "high"), ("/etc/passwd", "root:x:0:0:root:/:/bin/sh"),
    ("/usr/share/deep/high", "deep"), ("/usr/share/deep/../../../etc/low", "lower etc/low")])
def test_the_initrd_comes_first_and_the_image_fills_in(union, path, text):
    assert union.run(f"cat {path}") == text + "\n"


def test_a_union_lists_each_name_once_and_knows_its_path(union):
    own = [path.name for path in (BUILD / "user/bin").iterdir()]
    assert union.run("busybox ls -1 /bin").split() == sorted(
        ["absolute", "both", "busybox", "high", "low", "relative", "sh", *own])
    assert union.run(sh("cd -P /usr/share/deep/..; pwd -P; realpath /bin/low; ls -A /tmp")) == (
        "/usr/share\n/bin/low\n")
    assert "/dev/vda / erofs ro" in union.run("cat /proc/mounts")


def test_the_image_takes_no_writes_and_a_loop_of_links_ends(union):
    for path in "/bin/new", "/bin/low", "/usr/share/data":
        assert "Read-only" in union.attempt(sh(f"echo >{path}")).output
    assert "Too many levels" in union.attempt("busybox cat /loop").output


def test_a_file_larger_than_ram_is_paged_in_large_requests_and_never_swapped(boot, tmp_path):
    data = random.Random(1).randbytes(2 * PAGES * 4096 + 5)
    (tmp_path / "data").write_bytes(data)
    ebb = boot(args=f"vm.pages={PAGES}", files=busybox_files(),
               root=image(tmp_path, "cp ../data ."))
    before = ebb.disk_traffic(1)
    assert ebb.run("busybox md5sum /data /data").count(hashlib.md5(data).hexdigest()) == 2
    traffic = ebb.disk_traffic(1).since(before)
    assert traffic.pages_read >= 3 * PAGES and traffic.read_requests * 8 < traffic.pages_read
    assert ebb.vmstat()["page_outs"] == 0
    ebb.run("vmcheck")


@pytest.mark.parametrize("choice, found, said", [
    ("auto", "vdb", "cannot mount vda: it is compressed"), ("/dev/VDC", "vdc", ""),
    ("off", None, ""), ("vdz", "vdb", "root=vdz: no such device; using root=auto")])
def test_root_chooses_the_image(boot, tmp_path, choice, found, said):
    images = [image(tmp_path / "vda", "seq 9999 >name", "-zlz4"),
              *(image(tmp_path / name, f"echo {name} >name") for name in ("vdb", "vdc"))]
    ebb = boot(args=f"root={choice}", disks=[Disk(path) for path in images])
    assert said in ebb.boot_log
    status, output = ebb.attempt("cat /name")
    assert output == f"{found}\n" if found else status != 0


def test_an_initrd_s_links_into_boot_hide_the_image_s_folders(boot, tmp_path):
    volume = fat_image(tmp_path / "fat.img", 64)
    call("mmd", "-i", f"{volume}@@1M", "::usr")
    call("mcopy", "-i", f"{volume}@@1M", "-", "::usr/mine", stdin="mine\n")
    ebb = boot(files={"/usr": PurePosixPath("/boot/usr")}, disks=[Disk(volume)],
               root=image(tmp_path, "mkdir -p usr/bin; ln -s usr/bin bin; touch usr/other"))
    assert ebb.run("cat /usr/mine") == "mine\n" and ebb.attempt("cat /usr/other").status != 0
    ebb.run("memload verify --size 64K")


@pytest.mark.parametrize("partitioned", [True, False])
def test_a_pi_s_own_card_is_lent_an_image_and_keeps_its_layout(boot, tmp_path, partitioned):
    card = work_image(tmp_path / "my card", 64)
    if not partitioned:
        call("mkfs.fat", "-I", swap_image(card, 64))
    first_sector = card.read_bytes()[446:512]
    disk, partition = with_root(card, image(tmp_path, "echo lent >name"), tmp_path)
    ebb = boot(board="raspi3b", args="vm.pages=2048", disks=[disk], files=busybox_files())
    assert f"/: mmcblk0p{partition}," in ebb.boot_log
    ebb.run("busybox cp /name /boot")
    ebb.poweroff()
    assert call("mtype", "-i", f"{card}@@4M" if partitioned else card, "::name") == "lent\n"
    assert card.read_bytes()[446:512] == first_sector


def test_install_scripts_have_made_their_links_and_caches(boot):
    ebb = boot(root=root_image(*TEST_PACKAGES), args="vm.pages=2048")
    assert ebb.run("lua -e 'print(6 * 7)'; awk 'BEGIN { print 6 * 7 }'; whoami") == "42\n42\nroot\n"
    assert "libsqlite3.so.0 (libc6,AArch64)" in ebb.run("ldconfig -p")
    assert ebb.attempt("grep -rl ebb-root /etc /var").output == "grep: exit status 1\n"
