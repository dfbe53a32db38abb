"""Locking, advice, stacks, swapon and affinity mean on Ebb what they mean on Linux."""

from harness import BUILD, Disk, fat_image, swap_image

PROGRAMS = [BUILD / f"user/tests/linux/semantics_{area}"
            for area in ["advice", "cores", "locking", "mapping"]]
PROGRAMS += [BUILD / "user/tests/memory_abi", BUILD / "user/tests/memory_abi32"]


def machine(folder):
    folder.mkdir()
    disks = [Disk(swap_image(folder / "swap.img")), Disk(fat_image(folder / "fat.img"))]
    return dict(programs=PROGRAMS, disks=disks, smp=2)


def outputs(guest):
    swap_disk = guest.run("cat /proc/swaps").splitlines()[1].split()[0]
    return [guest.run(f"/bin/{program.name} {swap_disk}")
            for program in PROGRAMS]


def test_the_memory_calls_behave_as_on_linux(boot, boot_linux, tmp_path):
    expected = outputs(boot_linux(fat=True, **machine(tmp_path / "linux")))
    ebb = boot(args="vm.pages=8192 vm.compress=0", **machine(tmp_path / "ebb"))
    assert outputs(ebb) == expected

    counters = ebb.wait_until(lambda now: now["locked"] == 0)
    assert counters["page_outs"] >= 16 and counters["page_ins"] >= 16
    ebb.run("vmcheck")
