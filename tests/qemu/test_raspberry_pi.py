"""The SD image on the Pis, virt and Versal: booted directly or by U-Boot, and swapped to."""

import json
import re
import shutil
import struct

import pytest

from harness import BUILD, Disk, guest, sd_image
from harness.machine import PIS, pi_device_tree
from harness.paths import call

SMALL = "vm.pages=1024 vm.compress=0"


def everything_before_swap(card):
    """The partition table and the FAT partition, byte for byte."""
    table = json.loads(call("sfdisk", "--json", card))["partitiontable"]
    with card.open("rb") as image:
        return image.read(table["partitions"][1]["start"] * 512)


def make_card(tmp_path, *options, size="2G"):
    return sd_image(tmp_path / "card.img", "--boot-size", "36M", *options, size=size)


def expect_demo_to_swap(ebb, card, partition):
    """QEMU keeps no statistics for an SD card, but the sparse image grows as it is written."""
    blocks_before = card.stat().st_blocks
    assert partition in ebb.run("swapinfo")
    ebb.run("demo")
    stats = ebb.vmstat()
    assert stats["page_outs"] > 256 and stats["page_ins"] > 256
    assert card.stat().st_blocks - blocks_before > 256 * 8
    assert stats["io_errors"] == stats["checksum_errors"] == 0
    ebb.run("vmcheck")


def expect_only_dma(ebb):
    stats = ebb.vmstat()
    assert stats["sd_dma_sectors"] > 512 * 8
    assert stats["sd_pio_sectors"] == 0
    return stats


def test_demo_with_all_of_the_memory_writes_little_to_the_default_card(boot, tmp_path):
    card = sd_image(tmp_path / "card.img", size="1G")
    ebb = boot(board="raspi3b", disks=[Disk(card, bus="sd")])
    assert "passed: every byte" in ebb.run("demo")
    stats = ebb.vmstat()
    mib = {name: stats[name] / 256 for name in ("pages_total", "page_outs", "page_ins")}
    assert mib["pages_total"] > 900
    assert 8 <= mib["page_outs"] <= 100 and 8 <= mib["page_ins"] <= 100


@pytest.mark.parametrize("size, kind", [("2G", "SDSC"), ("4G", "SDHC")])
def test_demo_on_four_cores_writes_only_to_the_swap_partition(boot, tmp_path, size, kind):
    card = make_card(tmp_path, size=size)
    before = everything_before_swap(card)
    ebb = boot(board="raspi3b", args=SMALL, disks=[Disk(card, bus="sd")])

    assert f"mmcblk0: {kind} card, 4-bit bus, high speed, by DMA" in ebb.boot_log
    assert "cpu: clock at 700 MHz" in ebb.run("dmesg")
    assert ebb.vmstat()["cpus"] == 4
    assert "kernel8.img" in ebb.run("ls /boot")
    expect_demo_to_swap(ebb, card, "mmcblk0p2")
    expect_only_dma(ebb)
    ebb.poweroff()
    assert everything_before_swap(card) == before


def test_demo_on_a_pi_4_swaps_to_emmc2_under_a_seeded_key(boot, tmp_path):
    """QEMU's model of that controller has no DMA."""
    card = make_card(tmp_path, size="4G")
    before = everything_before_swap(card)
    ebb = boot(board="raspi4b", args=SMALL, disks=[Disk(card, bus="sd")])

    assert "Ebb on Raspberry Pi 4" in ebb.boot_log
    assert "mmcblk0: SDHC card, 4-bit bus, high speed" in ebb.boot_log
    assert "mmcblk0p2 is encrypted" in ebb.boot_log
    assert "32 bytes from rng-seed" in ebb.run("dmesg")
    assert "kernel8.img" in ebb.run("ls /boot")
    expect_demo_to_swap(ebb, card, "mmcblk0p2")
    ebb.poweroff()
    assert everything_before_swap(card) == before


@pytest.mark.parametrize("board, size", [("raspi3b", "2G"), ("raspi3b", "4G"), ("raspi4b", "4G")])
def test_erasing_freed_swap_spares_its_neighbours(boot, tmp_path, board, size):
    """QEMU's card erases to ones. The smaller is addressed by bytes, the larger by sectors."""
    card = make_card(tmp_path, size=size)
    before = everything_before_swap(card)
    ebb = boot(board=board, args=f"{SMALL} vm.discard=1", disks=[Disk(card, bus="sd")])
    ebb.run("memload verify --size 6M --passes 1")
    assert ebb.wait_until(lambda stats: stats["discarded"] >= 256)["io_errors"] == 0
    ebb.poweroff()

    with card.open("rb") as image:
        assert image.read(len(before)) == before
        assert image.read(4096).endswith(b"SWAPSPACE2")
        assert b"\xff" * (256 * 4096) in image.read(32 << 20)


def test_demo_through_sdhci_pci_moves_its_pages_by_adma2(boot, tmp_path):
    card, trace = make_card(tmp_path, size="4G"), tmp_path / "trace"
    before = everything_before_swap(card)
    events = ["-d", "trace:sdhci_adma_transfer_completed,trace:sdhci_write_dataport", "-D", trace]
    ebb = boot(args=SMALL, disks=[Disk(card, bus="sdhci-pci")], qemu_options=list(map(str, events)))

    expect_demo_to_swap(ebb, card, "mmcblk0p2")
    ebb.poweroff()
    assert set(re.findall(r"sdhci_\w+", trace.read_text())) == {"sdhci_adma_transfer_completed"}
    assert everything_before_swap(card) == before


def test_demo_on_versal_finds_its_controller_in_the_device_tree(boot, tmp_path):
    card = make_card(tmp_path)
    ebb = boot(board="xlnx-versal-virt", args=SMALL, disks=[Disk(card, bus="sd")])
    expect_demo_to_swap(ebb, card, "mmcblk0p2")
    expect_only_dma(ebb)
    ebb.poweroff()


def test_a_silent_qemu_is_woken_through_its_monitor(boot, monkeypatch):
    """Versal's sleeps through a timer once in 300 boots. The log of its monitor ends this wait."""
    monkeypatch.setattr(guest, "NUDGE_SECONDS", 0.05)
    ebb = boot(wait=False, board="xlnx-versal-virt", disks=[],
               qemu_options=["-S", "-trace", "handle_qmp_command"])
    ebb.expect("query-status")


def test_pages_above_4_gib_are_bounced_and_the_others_are_not(boot, tmp_path):
    """Of two equal domains, the second lies beyond the reach of 32-bit addresses."""
    ebb = boot(memory=6144, smp=2, domains=2, args=SMALL,
               disks=[Disk(make_card(tmp_path), bus="sdhci-pci")])
    ebb.run("memload verify --size 5M --passes 2")
    stats = expect_only_dma(ebb)
    assert 0 < stats["sd_bounced_sectors"] < stats["sd_dma_sectors"]
    assert stats["io_errors"] == stats["checksum_errors"] == 0


def test_a_pi_whose_tree_has_no_dma_engine_says_so_and_swaps(boot, tmp_path):
    tree = tmp_path / "pi.dtb"
    shutil.copy(pi_device_tree("bcm2837-rpi-3-b"), tree)
    call("fdtput", "--remove", tree, "/soc/dma-controller@7e007000")
    ebb = boot(board="raspi3b", args=SMALL, device_tree=tree)
    assert "no DMA channel" in ebb.boot_log and "without DMA" in ebb.boot_log
    ebb.run("memload verify --size 5M --passes 1")
    stats = ebb.vmstat()
    assert stats["page_ins"] > 0 and stats["sd_pio_sectors"] > stats["sd_dma_sectors"] == 0


def test_a_loader_may_leave_debug_registers_trapped_to_el2(boot, tmp_path):
    """The image's first branch is led through a loader's last words, which set MDCR_EL2.TDA."""
    def branch(offset):
        return 0x14000000 | offset // 4 & 0x3ffffff

    image = (BUILD / "kernel8.img").read_bytes()
    image += bytes(-len(image) % 4)
    entry = (struct.unpack_from("<I", image)[0] & 0x3ffffff) * 4
    set_tda = [0xd2804001, 0xd51c1121]  # mov x1, #0x200; msr mdcr_el2, x1
    kernel = tmp_path / "kernel"
    kernel.write_bytes(struct.pack("<I", branch(len(image))) + image[4:] +
                       struct.pack("<3I", *set_tda, branch(entry - len(image) - 8)))
    ebb = boot(kernel=kernel, board_options="virtualization=on", args=SMALL, disks=[])
    assert ebb.vmstat()["pages_total"] == 1024


def test_demo_through_drive_if_virtio(boot, tmp_path):
    card = make_card(tmp_path)
    ebb = boot(args=SMALL, disks=[], qemu_options=["-drive", f"if=virtio,format=raw,file={card}"])
    expect_demo_to_swap(ebb, card, "vda2")


@pytest.mark.parametrize("board, tree", [
    ("raspi3b", "bcm2837-rpi-3-b-plus"), ("raspi3b", "bcm2837-rpi-zero-2-w"),
    ("raspi4b", "bcm2711-rpi-400"), ("raspi4b", "bcm2711-rpi-cm4-io")])
def test_mainline_device_trees_boot_with_long_arguments(boot, board, tree):
    ebb = boot(board=board, args="vc_mem.mem_base=0x3ec00000  " * 40 + SMALL,
               device_tree=pi_device_tree(tree))
    stats = ebb.vmstat()
    assert (stats["cpus"], stats["pages_total"]) == (4, 1024)
    assert "mmcblk0p2" in ebb.run("swapinfo")


@pytest.mark.parametrize("board, bus, partition",
                         [("virt", "virtio-pci", "vda2"), *((pi, "sd", "mmcblk0p2") for pi in PIS)])
def test_u_boot_passes_on_the_initrd_and_a_cmdline_from_windows(boot, tmp_path, board, bus,
                                                                partition):
    cmdline = tmp_path / "CMDLINE.TXT"
    cmdline.write_bytes(b"\xef\xbb\xbfvm.pages=1024 note='a  \\b;${c}' vm.compress=0\r\n\r\n")
    card = make_card(tmp_path, "--u-boot", "--add", cmdline)
    ebb = boot(board=board, uboot=True, disks=[Disk(card, bus=bus)])

    assert ebb.vmstat()["pages_total"] == 1024
    assert partition in ebb.run("swapinfo")
    ebb.run("memload verify --size 5M --passes 1")
    assert ebb.vmstat()["page_ins"] > 0


@pytest.mark.parametrize("settings", [{"board": "raspi3b"}, {"board": "raspi4b"},
                                      {"qemu_options": ["-device", "sdhci-pci"]}])
def test_an_empty_slot_gets_a_message_and_a_shell(boot, settings):
    ebb = boot(args=SMALL, disks=[], **settings)
    assert "no SD card" in ebb.boot_log
    assert ebb.vmstat()["swap_total"] == 0


@pytest.mark.parametrize("board", PIS)
def test_pulling_the_card_kills_its_user_and_spares_the_shell(boot, board):
    ebb = boot(board=board, args=SMALL)
    ebb.run("memload verify --size 5M --passes 1000000 &")
    ebb.wait_until(lambda stats: stats["page_ins"] > 0)
    ebb.qmp("eject", device="disk0", force=True)

    assert ebb.attempt("wait").status != 0
    assert "the card does not answer" in ebb.transcript
    assert "WRONG DATA" not in ebb.transcript
    ebb.run("vmcheck")


def test_arguments_that_overflow_qemus_atags_get_a_message(boot):
    ebb = boot(board="raspi3b", disks=[], qemu_options=["-append", SMALL + " ignored=1" * 80])
    assert "give QEMU a -dtb" in ebb.boot_log
    assert ebb.vmstat()["pages_total"] == 1024


@pytest.mark.parametrize("board", PIS)
def test_the_watchdog_reboots_a_pi_and_halts_it(boot, board):
    ebb = boot(board=board, args=SMALL)
    ebb.qmp("set-action", reboot="reset")
    ebb.start("reboot")
    assert "mmcblk0p2" in ebb.wait_for_prompt()
    assert ebb.vmstat()["cpus"] == 4
    ebb.poweroff()
