"""Which FAT volume becomes /boot, and what it holds when the power is cut."""

import pytest

from harness import Disk, busybox_files
from harness.disks import blank_image, fat_image
from harness.paths import call

EFI_FIRST = {
    "gpt": "label: gpt\n1M,4M,U\n5M,4M,EBD0A0A2-B9E5-4433-87C0-68B6B72699C7\n",
    "mbr": "label: dos\n1M,4M,ef\n5M,4M,6\n",
}


def card(folder, table, volumes=(1, 5)):
    """Each volume holds one file, named for the MiB at which it starts."""
    path = blank_image(folder / "card.img", 16)
    call("sfdisk", "--quiet", path, stdin=table)
    for start in volumes:
        call("mkfs.fat", "--offset", str(start * 2048), path, "4096")
        call("mcopy", "-i", f"{path}@@{start}M", "-", f"::at{start}", stdin="")
    return [Disk(path)]


@pytest.mark.parametrize("table, args, volumes, file, message", [
    ("gpt", "", (1, 5), "at5", "on vda2"),
    ("mbr", "", (1, 5), "at5", "on vda2"),
    ("gpt", "", (1,), "at1", "on vda1"),
    ("gpt", "boot=/dev/VDA1", (1, 5), "at1", "on vda1"),
    ("gpt", "boot=vdb", (1, 5), "at5", "boot=vdb: no such device"),
    ("gpt", "boot=vda1", (5,), "at5", "boot=vda1: it holds no usable FAT volume"),
])
def test_the_data_volume_is_chosen_unless_another_is_named(boot, tmp_path, table, args, volumes,
                                                           file, message):
    ebb = boot(args=args, disks=card(tmp_path, EFI_FIRST[table], volumes))
    assert message in ebb.boot_log
    assert ebb.run("ls /boot").split()[-1] == file


def test_a_replacement_that_was_never_synced_is_whole_after_a_cut(boot, tmp_path):
    path = fat_image(tmp_path / "fat.img", 64)
    ebb = boot(disks=[Disk(path)], files=busybox_files())
    # Syncing another file takes the directory to the disk, with the new name in it.
    ebb.run("busybox sh -c 'cd /boot; echo old >conf; sync; echo new >conf.new; "
            "mv conf.new conf; echo x >other; sync other'")
    assert call("mtype", "-i", f"{path}@@1M", "::conf").strip() == "new"
