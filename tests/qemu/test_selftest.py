"""`selftest` passes on a good machine, names what is wrong with a bad one, and harms no data."""

import re

import pytest

from harness import Disk, blank_image, fat_image, sd_image, swap_image
from harness.paths import call

PROCESSOR = ("coherence", "timers", "mmu tables", "mmu in use", "code cache")


def verdicts(report):
    return {name.strip(): verdict
            for verdict, name in re.findall(r"(?m)^(ok|FAILED|skipped) +(.{13}) ", report)}


def files_of(volume):
    return call("mdir", "-/", "-a", "-b", "-i", f"{volume}@@1M", "::")


def test_on_virt_it_tries_everything_and_leaves_nothing_behind(boot, tmp_path):
    volume = fat_image(tmp_path / "boot.img", 64)
    call("mcopy", "-i", f"{volume}@@1M", __file__, "::KEEP")
    ebb = boot(smp=2, args="vm.pages=4096",
               disks=[Disk(swap_image(tmp_path / "swap.img")), Disk(volume)])
    rows = ("core 0", "core 1", *PROCESSOR, "vda dma", "vda speed", "vdb dma", "vdb speed",
            "swap", "/boot")
    assert verdicts(ebb.run("selftest")) == dict.fromkeys(rows, "ok")

    stats = ebb.vmstat()
    assert min(stats[key] for key in ("page_outs", "page_ins", "file_outs", "file_ins")) >= 128
    assert stats["swap_used"] == 0
    ebb.run("vmcheck")
    assert files_of(volume).split() == ["::/KEEP"]
    partition = tmp_path / "partition.img"
    partition.write_bytes(volume.read_bytes()[1 << 20:])
    call("fsck.fat", "-n", partition)


@pytest.mark.parametrize("board, transfer", [("raspi3b", "by DMA"), ("raspi4b", "without DMA")])
def test_on_a_pi_it_describes_the_card_and_the_board(boot, tmp_path, board, transfer):
    card = sd_image(tmp_path / "card.img", "--boot-size", "36M", size="2G")
    ebb = boot(board=board, args="vm.pages=4096", disks=[Disk(card, bus="sd")])
    report = ebb.run("selftest")
    rows = {"core 3", *PROCESSOR, "mmcblk0 dma", "mmcblk0 speed", "swap", "/boot", "clock"}
    assert rows <= {name for name, verdict in verdicts(report).items() if verdict == "ok"}
    assert re.search(rf"mmcblk0 dma .* SDSC .* {transfer}", report)
    assert re.search(r"mmcblk0 card +QEMU!, maker 0xaa, OEM 0x5859, CID aa585951454d5521\w{16}; "
                     "trimmed only with vm.discard=1", report)
    assert re.search(r"selftest: passed: \d+ ok, 0 failed, 0 skipped", report)


def test_it_skips_what_is_busy_or_missing_and_spares_a_file_of_its_name(boot, tmp_path):
    volume = fat_image(tmp_path / "boot.img", 64)
    call("mcopy", "-i", f"{volume}@@1M", __file__, "::SELFTEST.TMP")
    before = volume.read_bytes()
    ebb = boot(args="vm.pages=2048", disks=[Disk(volume)])
    found = verdicts(ebb.run("memload verify --size 64K --hold 600 --quiet & selftest"))
    assert {name for name in found if found[name] != "ok"} == {"mmu tables", "swap", "/boot"}
    assert volume.read_bytes() == before


def test_it_fails_on_disks_that_do(boot, tmp_path):
    def failing(operation, **where):
        return [{"event": f"{operation}_aio", "iotype": operation, "errno": 5, **where}]

    ebb = boot(args="vm.pages=2048", disks=[
        Disk(swap_image(tmp_path / "swap.img", 8), errors=failing("write")),
        Disk(blank_image(tmp_path / "other.img", 8), errors=failing("read", sector=4000))])
    status, report = ebb.attempt("selftest")
    found = verdicts(report)
    assert status == 1 and "selftest: FAILED" in report
    assert {name for name in found if found[name] == "FAILED"} == {"swap", "vdb speed"}
