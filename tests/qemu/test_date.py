"""The clock can be set, and a boot leaves it ahead of the files on /boot."""

import os
from datetime import datetime

from harness import Disk, busybox_files, fat_image
from harness.paths import call


def volume(folder, files):
    """A volume with empty files of the given times. It has no time zone, so they are local."""
    image = fat_image(folder / "fat.img", 64)
    for name, time in files.items():
        path = folder / "tree" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (datetime.fromisoformat(time).timestamp(),) * 2)
    if files:
        call("mcopy", "-s", "-m", "-i", f"{image}@@1M", folder / "tree", "::")
    return image


def test_the_shell_and_programs_set_one_clock(boot):
    ebb = boot(disks=[], files=busybox_files())
    ebb.run("busybox date")  # now the vDSO's page is in the cache
    assert ebb.run("date -s '2032-02-29 23:10:00'").startswith("2032-02-29 23:10:0")
    assert ebb.run("busybox date +%F") == "2032-02-29\n"
    ebb.run("busybox date -s '2001-09-09 01:00:00'")
    assert ebb.run("busybox date +%F") == "2001-09-09\n"

    for text, cause in [("2031-02-29 00:00:00", "no date"), ("1979-12-31 23:59:59", "1980 to")]:
        status, output = ebb.attempt(f"date -s '{text}'")
        assert status == 1 and cause in output
    assert ebb.run("date").startswith("2001-09-09 01:0")


def test_a_pi_writes_files_that_are_newer_than_those_of_its_last_boot(boot, tmp_path):
    pi = dict(board="raspi3b", args="vm.pages=2048", files=busybox_files(),
              disks=[Disk(volume(tmp_path, {}), bus="sd")])
    ebb = boot(**pi)
    assert ebb.run("date").startswith("1980-01-01")
    ebb.run("busybox mkdir /boot/a; date -s '2031-05-17 09:30:00'; busybox touch /boot/a/old")
    ebb.poweroff()
    boot(**pi).run("busybox touch /boot/new; busybox test /boot/new -nt /boot/a/old")


def test_the_newest_sound_time_in_any_folder_counts(boot, tmp_path):
    image = volume(tmp_path, {"a/b/old": "2051-01-01", "a/c/d/newest": "2061-03-04 05:06:08",
                              "e/old": "2052-01-01", "junk": "2107-12-30"})
    ebb = boot(disks=[Disk(image)])
    ebb.run("ls /boot")
    assert "2061-03-04 05:06:10" <= ebb.run("date") < "2061-03-04 06"
    assert "the time of newest" in ebb.run("dmesg")


def test_a_long_search_holds_up_new_files_but_not_the_prompt(boot, tmp_path):
    files = {f"{number}/file": "2061-01-01" for number in range(300)}
    disk = Disk(volume(tmp_path, files), throttle={"iops-read": 2})
    ebb = boot(disks=[disk], files=busybox_files())
    assert ebb.run("date") < "2061"
    ebb.start("busybox touch /boot/new")
    ebb.throttle()
    assert ebb.finish().status == 0
    assert ebb.run("busybox date -r /boot/new +%Y") == "2061\n"
