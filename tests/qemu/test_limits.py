"""The `limit` command: ceilings and floors on real processes."""

import re

import pytest
from harness import BUILD, Disk, fat_image, swap_image

MACHINE = {"args": "vm.pages=2048 vm.disk=card",
           "programs": [BUILD / "user/tests/linux/tenant"]}
HOG = "/bin/memload verify --quiet --size 9M"


def start(ebb, line):
    """Starts a job that says when it is ready, and returns its pid."""
    ebb.run(f"{line} &")
    ebb.wait_until(lambda _: "ready" in ebb.transcript.rpartition(line)[2])
    return re.search(r"\[(\d+)\]", ebb.transcript.rpartition(line)[2])[1]


def row_of(table, pid):
    table = table.replace("\x1b[K", "")
    heading = re.search(r"(?m)^ *PID .*NAME", table)[0].split()
    return dict(zip(heading, re.search(rf"(?m)^ *{pid} .*", table)[0].split()))


def test_a_bystander_takes_no_fault_beside_limited_hogs(boot, tmp_path):
    ebb = boot(**MACHINE, smp=2, disks=[Disk(swap_image(tmp_path / "swap.img")),
                                        Disk(fat_image(tmp_path / "boot.img", 64))])
    bystander = start(ebb, "tenant idle 700")

    ebb.run(f"limit --max 2M {HOG}")
    assert ebb.vmstat()["page_outs"] >= 1700
    ebb.run(f"limit --max=2MiB {HOG} --packing 4")
    assert ebb.vmstat()["pool_stores"] > 0
    ebb.run("limit --max 2M tenant file /boot/big 2300")
    assert ebb.vmstat()["file_ins"] >= 1700

    family = start(ebb, "tenant family /bin/memload verify --quiet --size 4M")
    ebb.run(f"limit --max 2048K {family}")
    assert len(re.findall(r"(?m) 2048 .* tenant$", ebb.run("limit"))) == 3
    ebb.run(f"kill -USR1 {family}; wait {family}")

    ebb.run(f"kill -USR1 {bystander}; wait {bystander}; vmcheck")


def test_a_floor_holds_against_strangers_and_children_and_shows(boot):
    ebb = boot(**MACHINE)
    assert ebb.attempt(f"tenant host 300 {HOG}").status != 0
    ebb.run(f"limit --min 3M tenant host 300 {HOG}")

    assert "MAX_KB" not in ebb.run("ps")
    pid = start(ebb, "limit --min 3M tenant idle 300")
    ebb.run(f"limit --max 5M {pid}")
    for command in ("ps", "top 0.1 1", "limit", f"limit {pid}"):
        row = row_of(ebb.run(command), pid)
        assert (row["MAX_KB"], row["MIN_KB"], row["NAME"]) == ("5120", "3072", "tenant")
    ebb.run(f"limit --max none {pid}")
    assert row_of(ebb.run("ps"), pid)["MAX_KB"] == "-"

    for line, complaint in {
        "--min 3M tenant idle 1": "RAM cannot honour a floor of 3",
        f"--min 1T {pid}": "RAM cannot honour",
        f"--max 1M {pid}": "above the ceiling",
        "--max 4K tenant": "at least 256",
        "--max lots tenant": "not 'lots'",
        "--max": "needs a size",
        "--most 4M tenant": "no option '--most'",
        "--max 4M": "usage",
        "--max 4M 9999": "9999: ",
        "--max 4M lsblk": "cannot run under a limit",
        "--max 4M limit": "cannot run under a limit",
    }.items():
        status, output = ebb.attempt(f"limit {line}")
        assert status != 0 and complaint in output, f"{line}: {output}"

    ebb.run(HOG)
    ebb.run(f"kill -USR1 {pid}; wait {pid}; vmcheck")


def test_without_swap_a_limited_hog_dies_and_a_larger_bystander_lives(boot):
    ebb = boot(**MACHINE, disks=[])
    bystander = start(ebb, "tenant idle 900")
    status, output = ebb.attempt(f"limit --max 1M {HOG}")
    assert status == 137 and "no swap and its group has reached its limit of 1024 KiB" in output
    ebb.run(f"kill -USR1 {bystander}; wait {bystander}; vmcheck")


@pytest.mark.parametrize("kind", ["", "threads"])
def test_kernel_stacks_count_against_the_ceiling(boot, kind):
    ebb = boot(**{**MACHINE, "args": "vm.pages=4096 vm.compress=0 vm.oom_passes=2"}, disks=[])
    bystander = start(ebb, "tenant idle 3000")
    assert "limit of 2048 KiB" in ebb.attempt(f"limit --max 2M tenant jobs 110 {kind}").output
    ebb.run(f"kill -USR1 {bystander}; wait {bystander}; vmcheck")


def test_the_holder_of_shared_memory_without_a_name_dies_first(boot):
    ebb = boot(**{**MACHINE, "args": "vm.pages=2048 vm.compress=0"}, disks=[])
    bystander = start(ebb, "tenant idle 700")
    for kind in ("sysv", "tmp"):
        assert ebb.attempt(f"tenant leak {kind} 900").status == 137
    assert ebb.vmstat()["oom_kills"] == 2
    ebb.run(f"kill {bystander}; vmcheck")
