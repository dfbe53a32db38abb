"""log=FILE gives the console to those who can only read the card afterwards."""

import time

import pytest

from harness import Disk, busybox_files, fat_image, sd_image
from harness.disks import blank_image
from harness.paths import call


def read(volume, name):
    return call("mtype", "-i", volume, f"::{name}").replace("\r", "")


def await_text(volume, name, text):
    """What a power cut would leave: the image is read under the running guest."""
    deadline = time.monotonic() + 25  # sooner than the periodic sync of every file
    while text not in (log := read(volume, name)):
        assert time.monotonic() < deadline, log
        time.sleep(0.1)
    return log


def test_a_pi_without_a_terminal_leaves_its_whole_report_on_a_clean_card(boot, tmp_path):
    card = sd_image(tmp_path / "card.img", "--boot-size", "36M", size="128M")
    ebb = boot(wait=False, board="raspi3b", disks=[Disk(card, bus="sd")],
               args='vm.pages=1024 log=ebb.log run="selftest; demo" run.poweroff=1')
    ebb.wait_for_exit()
    log = read(f"{card}@@4M", "ebb.log")
    assert log.startswith("Ebb on Raspberry Pi 3") and log.endswith("run: status 0\n")
    assert log == ebb.transcript
    assert "unclean" not in boot(disks=[Disk(card)]).boot_log


def test_each_boot_starts_afresh_and_output_soon_reaches_the_disk(boot, tmp_path):
    image = fat_image(tmp_path / "fat.img", 64)
    for word in ("first", "second"):
        ebb = boot(args="log=/boot/my.log", disks=[Disk(image)])
        ebb.run(f"echo {word}")
        log = await_text(f"{image}@@1M", "my.log", f"\n{word}\n")
        ebb.close()
    assert log.startswith("Ebb on") and "first" not in log


def test_a_log_that_was_removed_gives_its_space_back_at_poweroff(boot, tmp_path):
    image = blank_image(tmp_path / "fat.img", 8)
    call("mkfs.fat", image)
    ebb = boot(args="log", disks=[Disk(image)])
    ebb.run("rm /boot/ebb.log")
    ebb.poweroff()
    assert " 0 files, 0/" in call("fsck.fat", "-n", image)


@pytest.mark.parametrize("name, cause", [
    ("config.txt", "it holds something other than a log"),
    ("../tmp/log", "it is not in /boot"),
    ("a*b", "FAT allows no such name"),
])
def test_a_bad_name_harms_nothing_and_is_reported_on_the_volume(boot, tmp_path, name, cause):
    image = fat_image(tmp_path / "fat.img", 64)
    volume = f"{image}@@1M"
    call("mcopy", "-i", volume, "-", "::config.txt", stdin="arm_64bit=1\n")
    boot(args=f"log={name}", disks=[Disk(image)]).poweroff()
    assert f"log={name}: {cause}; using log=ebb.log" in read(volume, "ebb.log")
    assert read(volume, "config.txt") == "arm_64bit=1\n"


def test_a_full_volume_ends_the_log_with_a_message(boot, tmp_path):
    image = blank_image(tmp_path / "fat.img", 1)
    call("mkfs.fat", image)
    call("mcopy", "-i", image, "-", "::filler", stdin="x" * 990 * 1024)
    ebb = boot(args="log", disks=[Disk(image)])
    ebb.run("help;" * 20)
    ebb.wait_until(lambda _: "no space left on device; the log ends here" in ebb.transcript)
    assert read(image, "ebb.log").startswith("Ebb on")


def test_a_stalled_disk_costs_the_log_some_output_and_the_console_nothing(boot, tmp_path):
    image = fat_image(tmp_path / "fat.img", 64)
    ebb = boot(args="log", disks=[Disk(image)], files=busybox_files())
    await_text(f"{image}@@1M", "ebb.log", "ebb> ")
    ebb.throttle(bps_wr=100)
    written = ebb.disk_traffic().write_requests
    ebb.wait_until(lambda _: ebb.disk_traffic().write_requests > written)  # the next must wait
    assert ebb.run("busybox seq 20000").endswith("\n20000\n")
    ebb.throttle()
    ebb.run("echo the end")
    ebb.poweroff()
    log = read(f"{image}@@1M", "ebb.log")
    assert "bytes came too fast for the log]" in log and "\nthe end\n" in log
