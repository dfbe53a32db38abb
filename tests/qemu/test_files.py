"""Files on the FAT volume at /boot, judged from outside by Linux, fsck.fat, mtools and QEMU."""

import hashlib
import os
import random
import subprocess

import pytest

from harness import BUILD, Disk, busybox_files, swap_image

PROGRAMS = BUILD / "user/tests/linux"
SEMANTICS = [PROGRAMS / "files_on_boot", PROGRAMS / "files_as_streams",
             BUILD / "user/tests/file_abi", BUILD / "user/tests/file_abi32"]
ENVIRONMENT = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin", "LC_ALL": "C.UTF-8"}
VNODE_POOL = 1024
FAT_DISK = 1
A_REQUEST_A_SECOND = {"bps-write": 64 * 4096}


def tool(*command, stdin=None):
    return subprocess.run([str(word) for word in command], input=stdin, env=ENVIRONMENT,
                          stdout=subprocess.PIPE, check=True, timeout=120).stdout


class Volume:
    """A FAT volume that fills its disk."""

    def __init__(self, folder, bits=16, mib=32):
        self.path = folder / "fat.img"
        tool("mkfs.fat", "-C", "-F", bits, self.path, mib * 1024)

    def put(self, name, data):
        tool("mcopy", "-i", self.path, "-", f"::{name}", stdin=data)

    def get(self, name):
        return tool("mtype", "-i", self.path, f"::{name}")

    def assert_clean(self):
        # Anything between the banner and the summary is a complaint.
        assert len(tool("fsck.fat", "-n", self.path).splitlines()) == 2

    def settings(self, **disk_settings):
        swap = Disk(swap_image(self.path.with_name("swap.img"), 64))
        return dict(disks=[swap, Disk(self.path, **disk_settings)],
                    files=busybox_files())


def sh(script):
    return f"busybox sh -c '{script}'"


def test_file_calls_behave_as_on_linux(boot, boot_linux, tmp_path):
    (tmp_path / "linux").mkdir()
    linux = boot_linux(programs=SEMANTICS, fat=True, **Volume(tmp_path / "linux").settings())
    expected = [linux.run(program.name) for program in SEMANTICS]

    volume = Volume(tmp_path)
    ebb = boot(programs=SEMANTICS, smp=2, args="vm.pages=2048", **volume.settings())
    assert [ebb.run(program.name) for program in SEMANTICS] == expected
    ebb.run("vmcheck")
    ebb.poweroff()
    volume.assert_clean()


def test_writes_under_memory_pressure_reach_the_disk(boot, tmp_path):
    pages = 2048
    volume = Volume(tmp_path, bits=32, mib=64)
    ebb = boot(programs=[PROGRAMS / "scribble"], args="vm.pages=512", **volume.settings())
    ebb.run(f"scribble '/boot/Größer als RAM' {pages}")

    # No sync has been asked for, so this is the volume's own write-back.
    assert ebb.vmstat()["file_outs"] >= pages
    ebb.run("vmcheck")
    ebb.run("sync")
    ebb.close()

    volume.assert_clean()
    written = volume.get("Größer als RAM")
    assert len(written) > pages * 4096 * 3 // 4
    assert written == volume.get("Größer als RAM.copy")


def test_a_second_read_makes_no_request_and_reading_never_writes(boot, tmp_path):
    data = random.Random(1).randbytes(2 << 20)
    volume = Volume(tmp_path)
    tool("mmd", "-i", volume.path, "::Folder")
    volume.put("Folder/Привет.data", data)
    ebb = boot(**volume.settings())
    line = "busybox sha256sum /boot/Folder/Привет.data"

    assert hashlib.sha256(data).hexdigest() in ebb.run(line)
    traffic, counters = ebb.disk_traffic(FAT_DISK), ebb.vmstat()
    assert traffic.pages_read >= 512

    assert hashlib.sha256(data).hexdigest() in ebb.run(line)
    ebb.run("sync")
    assert ebb.disk_traffic(FAT_DISK) == traffic and traffic.write_requests == 0
    assert ebb.vmstat()["name_misses"] == counters["name_misses"]
    assert ebb.vmstat()["name_hits"] >= counters["name_hits"] + 2


def test_a_full_volume_fails_the_write_and_stays_sound(boot, tmp_path):
    volume = Volume(tmp_path, bits=12, mib=4)
    ebb = boot(args="vm.pages=1024", **volume.settings())

    status, output = ebb.attempt(sh("cat /dev/zero >/boot/big"))
    assert status != 0 and "No space left on device" in output
    assert ebb.run("busybox stat -f -c %f /boot").strip() == "0"
    ebb.run(sh("rm /boot/big && echo room >/boot/small"))
    ebb.poweroff()
    volume.assert_clean()
    assert volume.get("small") == b"room\n"


def test_more_files_than_memory_holds_are_all_kept(boot, tmp_path):
    volume = Volume(tmp_path)
    ebb = boot(smp=2, args="vm.pages=1024", **volume.settings())
    ebb.run(sh("cd /boot; for d in $(seq 30); do mkdir D$d; "
               "for f in $(seq 40); do echo $d.$f >D$d/F$f; done; done"))
    assert ebb.run(sh("cat /boot/D*/F* | sort -u | wc -l")).strip() == "1200"
    stats = ebb.vmstat()
    assert stats["vnode_misses"] > 1200 and stats["vnodes"] <= VNODE_POOL
    ebb.poweroff()
    volume.assert_clean()
    assert volume.get("D1/F2") == b"1.2\n"


def volume_of_small_files(folder, count):
    volume = Volume(folder, mib=64)
    for number in range(count):
        path = folder / f"tree/D{number // 100}/F{number}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{number}\n")
    tool("mcopy", "-s", "-i", volume.path, folder / "tree", "::")
    return volume


def test_small_files_stay_cached_until_a_program_needs_the_memory(boot, tmp_path):
    count, frames = 3000, 6144
    ebb = boot(smp=2, args=f"vm.pages={frames} vm.compress=0",
               **volume_of_small_files(tmp_path, count).settings())
    line = sh("cat /boot/tree/*/* | sort -u | wc -l")
    wired = ebb.vmstat()["wired"]

    assert int(ebb.run(line)) == count
    traffic = ebb.disk_traffic(FAT_DISK)
    assert traffic.read_requests >= count
    assert int(ebb.run(line)) == count
    assert ebb.disk_traffic(FAT_DISK) == traffic
    borrowed = ebb.vmstat()["wired"] - wired

    ebb.run("memload verify --size 32M")
    stats = ebb.wait_until(lambda now: now["vnodes"] < VNODE_POOL // 2)
    assert stats["wired"] - wired < borrowed // 4
    assert int(ebb.run(line)) == count
    ebb.run("vmcheck")


def test_files_that_are_only_listed_borrow_no_vnodes(boot, tmp_path):
    ebb = boot(**volume_of_small_files(tmp_path, 2000).settings())
    assert int(ebb.run(sh("find /boot -type f -size -2 | wc -l"))) == 2000
    stats = ebb.vmstat()
    assert stats["vnode_misses"] >= 2000 and stats["vnodes"] <= VNODE_POOL + 1


def test_fsync_and_poweroff_each_leave_the_volume_whole(boot, tmp_path):
    volume = Volume(tmp_path)
    ebb = boot(**volume.settings())
    ebb.run(sh("echo durable | dd of=/boot/kept conv=fsync"))
    flushes = [entry["stats"]["flush_operations"] for entry in ebb.qmp("query-blockstats")]
    assert flushes[FAT_DISK] >= 1 and volume.get("kept") == b"durable\n"

    ebb.start(sh("exec 3>/boot/gone; rm /boot/gone; seq 9999 >&3; echo open; sleep 1000") + " &")
    ebb.expect("open\r\n")
    ebb.poweroff()
    volume.assert_clean()


def test_poweroff_leaves_the_volume_whole_under_a_writer(boot, tmp_path):
    volume = Volume(tmp_path, bits=32, mib=256)
    ebb = boot(smp=2, args="vm.pages=2048", **volume.settings())
    ebb.start(sh("exec >/boot/gone; rm /boot/gone; dd if=/dev/zero bs=200M count=1") + " &")
    ebb.wait_for_prompt()
    ebb.wait_until(lambda now: now["file_outs"] > 0)
    ebb.poweroff()
    volume.assert_clean()


@pytest.mark.parametrize("bits, mib, source, data", [(12, 4, "a", "a"), (16, 32, "old", "old"),
                                                     (32, 64, "folder", "folder/a")])
def test_a_rename_that_lost_its_last_write_is_finished_at_boot(boot, tmp_path, bits, mib, source,
                                                               data):
    volume = Volume(tmp_path, bits, mib)
    tool("mmd", "-i", volume.path, "::in", "::out", "::in/folder")
    volume.put("out/old", b"replaced\n")
    volume.put("in/MARK", b"")
    volume.put(f"in/{data}", b"synced\n")
    sector = volume.path.read_bytes().index(b"MARK       ") // 512
    move = f"busybox mv /boot/in/{source} /boot/out/"

    ebb = boot(**volume.settings(errors=[
        {"event": "write_aio", "iotype": "write", "errno": 5, "sector": sector}]))
    ebb.attempt(move)
    ebb.close()
    assert volume.get(f"in/{data}") == volume.get(f"out/{data}") == b"synced\n"

    ebb = boot(**volume.settings())
    assert "a rename finished" in ebb.boot_log
    assert "No such file" in ebb.attempt(move).output
    assert "No space left" in ebb.attempt("busybox fallocate -l 1G /boot/large").output
    ebb.run(sh("seq 9999 >/boot/large"))
    ebb.poweroff()
    volume.assert_clean()
    assert volume.get(f"out/{data}") == b"synced\n"


def start_slow_writer(ebb, mib):
    ebb.start(f"busybox dd if=/dev/zero of=/boot/large bs=1M count={mib} conv=fsync &")
    ebb.wait_for_prompt()
    ebb.wait_until(lambda now: now["file_outs"] > 0)


def test_small_files_are_served_before_a_large_one_is_synced(boot, tmp_path):
    volume = Volume(tmp_path)
    tool("mmd", "-i", volume.path, "::folder")
    volume.put("folder/old", b"old\n")
    ebb = boot(**volume.settings(throttle=A_REQUEST_A_SECOND))
    start_slow_writer(ebb, 8)

    assert ebb.run(sh("cd /boot; for i in $(seq 50); do echo $i >>log; cat folder/old >copy$i; "
                      "done; rm copy1; mv copy2 moved; tail -n 1 log; cat moved")) == "50\nold\n"
    ebb.run(sh("echo durable | dd of=/boot/kept conv=fsync"))
    assert ebb.disk_traffic(FAT_DISK).pages_written < 8 * 256
    assert volume.get("kept") == b"durable\n"


def test_a_slow_volume_slows_its_writer_and_not_swap(boot, tmp_path):
    frames = 2048
    ebb = boot(args=f"vm.pages={frames} vm.compress=0",
               **Volume(tmp_path).settings(throttle=A_REQUEST_A_SECOND))
    start_slow_writer(ebb, 24)
    ebb.run("memload verify --size 16M")
    stats = ebb.vmstat()
    assert stats["page_outs"] >= frames and stats["file_outs"] < stats["page_outs"] // 2
    assert stats["dirty"] - stats["anonymous"] <= frames // 4
    ebb.run("vmcheck")


def test_new_small_files_share_requests(boot, tmp_path):
    volume = Volume(tmp_path, bits=32, mib=300)
    ebb = boot(**volume.settings())
    ebb.run(sh("cd /boot; for f in $(seq 600); do echo $f >file$f; done"))
    ebb.run("sync")
    assert ebb.disk_traffic(FAT_DISK).write_requests < 600 // 8
    assert volume.get("file599") == b"599\n"


def test_processes_that_jostle_in_one_folder_leave_it_sound(boot, tmp_path):
    volume = Volume(tmp_path, bits=32, mib=64)
    ebb = boot(programs=[PROGRAMS / "jostle"], smp=2, args="vm.pages=1024", **volume.settings())
    ebb.run("jostle /boot/folder")
    stats = ebb.vmstat()
    assert stats["file_outs"] >= 1000 and stats["file_ins"] >= 1000
    ebb.run("vmcheck")
    ebb.poweroff()
    volume.assert_clean()


def test_msync_makes_a_new_file_durable(boot, tmp_path):
    volume = Volume(tmp_path)
    ebb = boot(programs=[PROGRAMS / "store_mapped"], **volume.settings())
    ebb.run("store_mapped /boot/mapped")
    assert volume.get("mapped") == b"m"


def test_a_long_hole_is_filled_by_its_maker(boot, tmp_path):
    volume = Volume(tmp_path)
    ebb = boot(**volume.settings())
    ebb.run("busybox truncate -s 20M /boot/hole")
    assert ebb.disk_traffic(FAT_DISK).pages_written >= 20 * 256


def test_a_running_program_cannot_be_overwritten(boot, tmp_path):
    ebb = boot(**Volume(tmp_path).settings())
    ebb.run("busybox cp /bin/busybox /boot/busybox")
    assert "Text file busy" in ebb.attempt("/boot/busybox sh -c ': >/boot/busybox'").output
    ebb.run(sh(": >/boot/busybox"))


def test_dev_fd_opens_a_file_afresh(boot, tmp_path):
    ebb = boot(**Volume(tmp_path).settings())
    assert ebb.run(sh("exec 3>/boot/f; echo text >&3; cat /dev/fd/3")) == "text\n"


def test_a_write_protected_disk_from_mformat_is_mounted_read_only(boot, tmp_path):
    volume = Volume(tmp_path)
    # Unlike mkfs.fat, mformat writes a partition entry into the volume's own boot sector.
    tool("mformat", "-i", volume.path, "::")
    assert any(volume.path.read_bytes()[446:462])
    volume.put("note", b"readable\n")
    ebb = boot(**volume.settings(read_only=True))
    assert "write-protected" in ebb.boot_log
    assert ebb.run("cat /boot/note") == "readable\n"
    assert "Read-only file system" in ebb.attempt("busybox touch /boot/new").output


def test_a_directory_inside_itself_is_named_and_ends_the_search(boot, tmp_path):
    volume = Volume(tmp_path)
    tool("mmd", "-i", volume.path, "::OUTER", "::OUTER/INNER")
    image = bytearray(volume.path.read_bytes())
    outer, inner = (image.index(name) + 26 for name in (b"OUTER      ", b"INNER      "))
    image[inner:inner + 2] = image[outer:outer + 2]
    volume.path.write_bytes(image)

    status, output = boot(**volume.settings()).attempt("busybox find /boot")
    assert status != 0 and "a directory lies inside itself" in output
