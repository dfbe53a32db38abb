"""/proc, judged by Linux, by Debian's tools and by `vmstat -j`."""

import re
import time

import pyte
import pytest

from harness import (BUILD, TEST_PACKAGES, Disk, Ebb, Machine, busybox_files, fat_image, root_image,
                     swap_image)

SEMANTICS = [BUILD / f"user/tests/linux/semantics_proc_{area}"
             for area in ("process", "system", "pages")]
PAGES = 8192
HELD_KIB = 40 * 1024
KIB_PER_PAGE = 4

# A tool's own code and data take memory, which it sees and a later `vmstat -j` does not.
TOOL_KIB = 2048


def numbers(pattern, text):
    return [float(number) for number in re.search(pattern, text, re.MULTILINE).groups()]


def test_proc_behaves_as_on_linux(boot, boot_linux, tmp_path):
    def settings(name):
        disks = [Disk(swap_image(tmp_path / f"{name}.swap", 64)),
                 Disk(fat_image(tmp_path / f"{name}.fat", 64))]
        return dict(programs=SEMANTICS, files={"/odd\nname": bytes(8192)}, disks=disks, smp=2)

    linux = boot_linux(fat=True, memory=256, **settings("linux"))
    expected = [linux.run(f"/bin/{program.name}") for program in SEMANTICS]
    linux.close()

    ebb = boot(args="vm.compress=0", **settings("ebb"))
    assert [ebb.run(f"/bin/{program.name}") for program in SEMANTICS] == expected
    ebb.run("vmcheck")


@pytest.fixture(scope="module")
def swapping():
    """A guest with Debian's tools, in which process 2 sleeps on more memory than there is."""
    machine = Machine(files=busybox_files(), root=root_image(*TEST_PACKAGES), smp=2,
                      args=f"vm.pages={PAGES}")
    with Ebb(machine) as ebb:
        ebb.start(f"memload verify --size {HELD_KIB}K --hold 600 &")
        ebb.expect("holding")
        ebb.send("\r")
        ebb.wait_for_prompt()
        ebb.run("/bin/top -b -n 1; htop --version")  # makes room for them once and for all
        yield ebb


def test_the_shell_reads_in_proc_what_vmstat_says(swapping):
    now = swapping.vmstat()
    assert now["page_outs"] > 2000
    totals = numbers(r"MemTotal: +(\d+)[\s\S]*SwapTotal: +(\d+)", swapping.run("cat /proc/meminfo"))
    assert totals == [now["pages_total"] * KIB_PER_PAGE, now["swap_total"] * KIB_PER_PAGE]

    counters = dict(map(str.split, swapping.run("cat /proc/vmstat").splitlines()))
    later = swapping.vmstat()
    for theirs, ours in dict(pswpin="page_ins", pswpout="page_outs", pgfault="faults",
                             pgmajfault="major_faults", ebb_zero_fills="zero_fills").items():
        assert now[ours] <= int(counters[theirs]) <= later[ours]

    pressure = swapping.run("cat /proc/pressure/memory")
    some, full = numbers(r"total=(\d+)\nfull .* total=(\d+)", pressure)
    assert now["stall_ns"] // 1000 <= some <= swapping.vmstat()["stall_ns"] / 1000
    assert full <= some


@pytest.mark.parametrize("tool", ["free", "/bin/free", "busybox free"])
def test_free_agrees_with_vmstat(swapping, tool):
    output = swapping.run(tool)
    now = swapping.vmstat()
    total, used, free, cached = numbers(r"^Mem: +(\d+) +(\d+) +(\d+) +0 +(\d+)", output)
    assert total == PAGES * KIB_PER_PAGE and used > total * 3 / 4
    assert free == pytest.approx(now["free"] * KIB_PER_PAGE, abs=TOOL_KIB)
    assert cached == pytest.approx(now["file"] * KIB_PER_PAGE, rel=0.25)
    assert numbers(r"^Swap: +(\d+) +(\d+)", output) == pytest.approx(
        [now["swap_total"] * KIB_PER_PAGE, now["swap_used"] * KIB_PER_PAGE], abs=TOOL_KIB)


def test_vmstat_ps_and_pmap_agree_with_ours(swapping):
    before = swapping.vmstat()
    page_outs, = numbers(r"(\d+) pages swapped out", swapping.run("/bin/vmstat -s"))
    assert before["page_outs"] <= page_outs <= swapping.vmstat()["page_outs"]

    listed, = numbers(r"^root +2 .* (\d+) console +Ss .* memload verify --size",
                      swapping.run("/bin/ps auxww"))
    region = numbers(r"^ *2000000000 rw-p \S+ +\S+ +0 +(\d+) +(\d+)(?: +\d+){3} +(\d+)",
                     swapping.run("/bin/pmap -X 2"))
    resident, swapped = numbers(r"^ +2 .* (\d+) +(\d+) +\S+ +\d+ memload", swapping.run("ps"))
    assert listed == pytest.approx(resident, abs=TOOL_KIB)
    assert region == pytest.approx([HELD_KIB, resident, swapped], abs=TOOL_KIB)
    assert region[1] + region[2] >= HELD_KIB and swapped > 8192


def screen_of(ebb, command, last_words):
    """What a full-screen program shows once it has drawn `last_words`."""
    start = len(ebb.console.received)
    ebb.start(command)
    screen, deadline = pyte.Screen(80, 24), time.monotonic() + 120
    while not all(word in "".join(screen.display) for word in last_words):
        assert time.monotonic() < deadline, "\n".join(screen.display)
        time.sleep(0.1)
        screen.reset()
        pyte.ByteStream(screen).feed(ebb.console.received[start:])
    ebb.send("q")
    assert ebb.finish().status == 0
    return "\n".join(screen.display)


def test_top_and_htop_agree_with_vmstat(swapping):
    top = screen_of(swapping, "/bin/top", ["memload"])
    htop = screen_of(swapping, "htop", ["memload", "Quit"])
    now = {name: count / 256 for name, count in swapping.vmstat().items() if name != "af_mode"}

    assert numbers(r"MiB Mem : +(\S+) total", top) == [now["pages_total"]]
    assert numbers(r"MiB Swap:.* (\S+) used", top) == pytest.approx([now["swap_used"]], abs=2)
    assert re.search(r"Tasks: +2 total, +1 running, +1 sleeping", top)

    assert re.findall(r"(\d)\[.*%\]", htop) == ["0", "1"], "a meter for each core"
    assert numbers(r"Mem\[\D*([\d.]+)M/([\d.]+)M", htop) == pytest.approx(
        [now["anonymous"] + now["wired"], now["pages_total"]], abs=2)
    assert numbers(r"Swp\[\D*([\d.]+)M/(\d+)M", htop) == pytest.approx(
        [now["swap_used"] - now["swap_cached"], now["swap_total"]], abs=2)


def test_a_process_that_waits_for_a_stuck_disk_can_be_looked_at(boot, tmp_path):
    ebb = boot(args="vm.pages=2048 vm.compress=0", disks=[Disk(swap_image(tmp_path / "swap", 64))])
    ebb.run("memload verify --size 16M --passes 1000000 --quiet &")
    ebb.wait_until(lambda now: now["page_ins"] > 0)
    ebb.throttle(iops_rd=1)

    deadline = time.monotonic() + 60
    while "D (disk sleep)" not in ebb.run("cat /proc/2/status"):
        assert time.monotonic() < deadline
    assert ebb.run("cat /proc/2/cmdline").startswith("memload")
    assert numbers(r"^Swap: +(\d+)", ebb.run("cat /proc/2/smaps_rollup"))[0] >= 8192

    while ebb.run("cat /proc/loadavg").startswith("0.00"):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    assert numbers(r"full avg10=(\S+)", ebb.run("cat /proc/pressure/memory"))[0] > 5


def test_oom_score_adj_chooses_the_victim_and_shows_protection(boot):
    ebb = boot(args="vm.pages=2048 vm.compress=0", disks=[], files=busybox_files())
    ebb.run("sh -c 'echo 1000 >/proc/self/oom_score_adj;"
            "exec memload verify --size 2M --hold 600' &")
    ebb.wait_until(lambda now: now["anonymous"] >= 512)
    ebb.run("protect 2")
    assert ebb.run("cat /proc/2/oom_score_adj /proc/2/oom_score") == "-1000\n0\n"
    ebb.run("protect -c 2")
    assert ebb.run("cat /proc/2/oom_score_adj") == "1000\n"

    ebb.run("memload verify --size 6M")
    assert ebb.vmstat()["oom_kills"] == 1 and ebb.attempt("wait 2").status == 137


def test_a_name_cannot_split_the_line_of_stat(swapping):
    """Linux lets it, so this is not among the semantics."""
    output = swapping.run(r"""sh -c 'printf "a\n1 (b) R" >/proc/$$/comm; cat /proc/$$/stat; :'""")
    assert re.fullmatch(r"\d+ \(a\\n1 \(b\) R\) \w( -?\d+){49}\n", output)


def test_reading_leaves_nothing_behind(swapping):
    def read_everything():
        swapping.run("sh -c 'for i in 1 2 3 4 5 6 7 8; do cat /proc/*/s[mt]a* /proc/*/cmdline;"
                     "readlink /proc/self/exe; done >/dev/null'")
        return swapping.vmstat()

    before, after = read_everything(), read_everything()
    assert after["vnodes"] == before["vnodes"] and after["wired"] < before["wired"] + 8


def test_tunables_are_in_proc_sys_vm(swapping):
    swapping.run("/bin/sysctl vm.oom_wait=45 vm.policy=classic")
    shown = swapping.run("sysctl vm.oom_wait vm.policy")
    assert re.findall(r"= *(\w+)", shown) == ["45", "classic"]
    swapping.run("sysctl vm.policy=adaptive")
    assert swapping.run("cat /proc/sys/vm/policy") == "adaptive\n"


def test_scripts_find_sh_and_env_beside_busybox_and_only_there(boot):
    scripts = {"/bin/one": b"#!/bin/sh\necho $0\n", "/bin/two": b"#!/usr/bin/env sh\nwhoami\n"}
    ebb = boot(disks=[], files=busybox_files() | scripts)
    assert ebb.run("one; two") == "/bin/one\nroot\n"
    assert "/bin/sh: no such file" in boot(disks=[], files=scripts).attempt("one").output


def test_clear_and_exit(boot):
    ebb = boot(disks=[], wait=False, args='run="clear; exit 256; exit 3; echo still here"')
    ebb.wait_for_exit()
    assert b"\x1b[H\x1b[2J" in ebb.console.received and "usage: exit" in ebb.transcript
    assert "run: status 3" in ebb.transcript and "still here\n" not in ebb.transcript
