"""The shell, through the UART: input as people type it, jobs, Ctrl-C and the built-in commands."""

import json
import re
import subprocess

import pytest

from harness import Disk, Ebb, Machine, busybox_files, fat_image, swap_image
from harness.paths import call
from mock_card import MockCard
from swapping import wait_for

CTRL_C = "\x03"
SMALL = "vm.pages=1024"
QUEUES = ("active", "inactive", "laundry", "cache", "free", "wired")
HOLDER = "memload verify --size 1M --hold 600"


@pytest.fixture(scope="module")
def ebb():
    files = {"/etc/two words.txt": b"first\nno newline", "/bin/junk": b"not a program"}
    with Ebb(Machine(args=SMALL, files=files)) as guest:
        yield guest


def start_job(ebb, line):
    return int(re.search(r"\[(\d+)\]", ebb.run(line + " &"))[1])


def start_holder(ebb, line=HOLDER):
    """Starts a background program and returns its pid once it has filled its memory."""
    before = ebb.transcript.count("memload: holding")
    pid = start_job(ebb, line)
    ebb.wait_until(lambda _: ebb.transcript.count("memload: holding") > before)
    return pid


def output_of(ebb, keys):
    """Types keys that end one line, and returns what follows its echo."""
    ebb.send(keys)
    return ebb.wait_for_prompt().partition("\n")[2]


@pytest.mark.parametrize("line_end", ["\r", "\n", "\r\n"])
def test_each_line_end_gives_one_prompt(ebb, line_end):
    ebb.send(f"echo one{line_end}echo two{line_end}")
    assert ebb.wait_for_prompt() == "echo one\none\n"
    assert ebb.wait_for_prompt() == "echo two\ntwo\n"


def test_editing_and_history(ebb):
    assert output_of(ebb, "echo abxy\b\x7fd\x1b[Dc\r") == "abcd\n"
    assert output_of(ebb, "\x1b[Ae\r") == "abcde\n"


def test_tab_completes_commands_programs_paths_and_tunables(ebb):
    assert output_of(ebb, "vmch\t\r") == "vmcheck: ok\n"
    assert " ok in " in output_of(ebb, "meml\tverify --size 64K\r")
    assert output_of(ebb, "cat /e\ttw\t\r") == "first\nno newline\n"
    assert output_of(ebb, "sysctl vm.pol\t\r") == "vm.policy=adaptive\n"


def test_pastes_arrive_whole(ebb):
    text = " ".join(f"{number:07}" for number in range(512))
    assert ebb.run("echo " + text) == text + "\n"

    ebb.send("".join(f"echo {word}\r\n" for word in text.split()))
    assert [ebb.wait_for_prompt().split()[-1] for _ in text.split()] == text.split()


def test_long_line_is_refused_whole(ebb):
    status, output = ebb.attempt("poweroff; " + "x" * 9000)
    assert status == 2 and "line too long" in output


def test_syntax_error_runs_nothing(ebb):
    assert ebb.attempt("echo ran; echo 'open") == (2, "syntax error: a quote is not closed\n")


@pytest.mark.parametrize("line, status, message", [
    ("vmsat", 127, "did you mean vmstat?"),
    ("memlaod", 127, "did you mean memload?"),
    ("/bin/none", 127, "no such file"),
    ("junk", 126, "junk: "),
    ("memload nonsense", 2, "memload: exit status 2"),
    ("vmstat &", 127, "background"),
    ("vmstat fast", 2, "not 'fast'"),
    ("ps aux", 2, "usage: ps"),
    ("kill 9999", 1, "no such process"),
    ("kill -FOO 1", 2, "no signal 'FOO'"),
    ("sysctl vm.polcy", 1, "did you mean vm.policy?"),
    ("sysctl vm.policy=best", 1, "classic"),
    ("sysctl vm.pages=1", 1, "boot argument"),
    ("cat /etc", 1, "directory"),
    ("ls /none; echo next", 1, "next"),
])
def test_mistakes_are_explained(ebb, line, status, message):
    result = ebb.attempt(line)
    assert result.status == status and message in result.output


def test_ctrl_c_drops_the_line_but_not_what_follows(ebb):
    ebb.send("poweroff")
    ebb.expect("poweroff")
    ebb.send(CTRL_C + "echo alive\r")
    assert ebb.wait_for_prompt() == "^C\n"
    assert ebb.wait_for_prompt() == "echo alive\nalive\n"


def test_ctrl_c_ends_a_program_and_the_rest_of_its_line(ebb):
    ebb.start(HOLDER + "; echo later")
    ebb.expect("holding")
    ebb.send(CTRL_C)
    status, output = ebb.finish()
    assert status == 130 and "killed by SIGINT" in output and "later" not in output


def test_background_job_is_listed_protected_and_killed(ebb):
    pid = start_holder(ebb, "memload verify --size 8M --hold 600")
    row = re.search(rf"(?m)^ *{pid} .*memload$", ebb.run(f"protect {pid}; ps"))[0].split()
    assert row[3] == "P" and int(row[6]) > 4096 and int(row[5]) + int(row[6]) >= 8192

    regions = [line.split() for line in ebb.run(f"pmap {pid}").splitlines()[1:]]
    largest = max(regions, key=lambda region: int(region[5]))
    assert largest[1] == "rw-p" and int(largest[3]) + int(largest[5]) >= 8192
    assert re.search(r"laundry last ran .* ago(.|\n)*was evicted", ebb.run("why"))
    assert re.search(r"swap write +[\d.]+ [num]?s", ebb.run("latency"))
    assert "#" in ebb.run("usecounts")

    status, output = ebb.attempt(f"kill -KILL {pid}; wait")
    assert status == 137 and f"[{pid}] memload: killed by SIGKILL" in output


def test_wait_knows_of_a_job_that_was_already_reported(ebb):
    pid = start_job(ebb, "memload nonsense")
    ebb.wait_until(lambda _: f"[{pid}] memload: exit status" in ebb.transcript)
    assert ebb.attempt("wait").status == 2
    assert ebb.attempt("wait").status == 0


def test_vmstat_streams_consistent_snapshots(ebb):
    output = ebb.run("demo & vmstat -j 0.02 10; wait")
    samples = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    assert len(samples) == 10 and samples[-1]["uptime_ms"] >= samples[0]["uptime_ms"] + 180
    assert all(sum(sample[queue] for queue in QUEUES) == 1024 for sample in samples)


def test_vmstat_shows_each_domain(boot):
    ebb = boot(smp=2, domains=2, disks=[])
    counters = ebb.vmstat()
    sizes = [counters[f"domain{number}_pages_total"] for number in (0, 1)]
    assert sum(sizes) == counters["pages_total"]
    assert re.findall(r"(?m)^domain \d .* (\d+)$", ebb.run("vmstat")) == list(map(str, sizes))


def test_sysctl_changes_a_tunable(ebb):
    assert ebb.run("sysctl VM.POLICY=Classic") == "vm.policy=classic\n"
    assert {"vm.policy=classic", "vm.pages=1024", "vm.af=sw"} <= set(ebb.run("sysctl").split())
    ebb.run("sysctl vm.policy=adaptive")


def test_demo_pages_and_needs_nothing_from_the_initrd(boot, tmp_path):
    (tmp_path / "empty").write_bytes(bytes(512))
    ebb = boot(args=SMALL, initrd=tmp_path / "empty")
    assert "passed: every byte of 6.0 MiB" in ebb.run("demo")
    counters = ebb.vmstat()
    assert counters["page_outs"] >= 512 and counters["page_ins"] >= 512

    status, output = ebb.attempt("swapoff vda; demo")
    assert status == 1 and "no swap" in output


def test_demo_takes_a_size_and_pages_though_it_would_fit(boot, tmp_path):
    ebb = boot(disks=[Disk(swap_image(tmp_path / "swap.img", 8))])
    for line, load in [("demo --size 1M", "1.0 MiB under a ceiling of 680.0 KiB"),
                       ("demo --size=6M 2", "6.0 MiB under a ceiling of 4.0 MiB"),
                       ("limit --max 2M demo", "3.0 MiB under a ceiling of 2.0 MiB")]:
        before = ebb.vmstat()["page_ins"]
        output = ebb.run(line)
        assert f"a load of {load}" in output and "passed" in output
        assert ebb.vmstat()["page_ins"] - before >= 256 // 3
        percents = [int(number) for number in re.findall(r"(\d+)% done", output)]
        assert percents == sorted(percents) and percents[0] == 0 and percents[-1] >= 50

    assert "give a smaller --size" in ebb.attempt("demo --size 60M").output
    for words in ("--size", "--size 4K", "--size many", "1 2"):
        assert ebb.attempt(f"demo {words}").status == 2


def test_swapon_and_mkswap_say_why_a_file_will_not_do(ebb):
    for command in ("swapon", "mkswap"):
        status, output = ebb.attempt(f"{command} /bin/memload")
        assert status == 1 and "it is a file, and Ebb swaps only to disks" in output


def test_demo_notices_wrong_bytes(boot, tmp_path):
    image = swap_image(tmp_path / "swap.img", 8)
    ebb = boot(args=SMALL + " vm.checksum=0", disks=[Disk(image)])
    ebb.start("demo 1000")
    ebb.expect("checking every byte")
    with image.open("r+b") as disk:
        disk.seek(4096)
        disk.write(b"\xff" * (image.stat().st_size - 4096))
    status, output = ebb.finish()
    assert status != 0 and re.search("wrong contents|killed by", output)  # if its stack was out


def test_ctrl_c_frees_the_shell_from_a_start_that_waits_for_memory(boot):
    ebb = boot(args="vm.pages=512 vm.compress=0")
    ebb.throttle(bps_wr=4096)
    start_job(ebb, "memload verify --size 16M")
    ebb.wait_until(lambda counters: counters["stall_ns"] > 1e9)

    ebb.start("memload verify --size 16M")
    ebb.send(CTRL_C)
    assert ebb.finish().status == 130
    assert ebb.run("ps").count("memload") == 1


def test_ctrl_c_frees_the_shell_from_a_stuck_disk(boot, tmp_path):
    image = fat_image(tmp_path / "boot.img", 64)
    (tmp_path / "big").write_bytes(b"x" * 2_000_000)
    subprocess.run(["mcopy", "-i", f"{image}@@1M", tmp_path / "big", "::"], check=True, timeout=60)
    card = MockCard(image)
    ebb = boot(disks=[card])
    ebb.run("ls /boot")
    card.answering.clear()
    earlier = len(card.log)

    for _ in range(5):
        ebb.start("cat /boot/big")
        wait_for(ebb, lambda: len(card.log) > earlier, "read")
        ebb.send(CTRL_C)
        assert ebb.finish().status != 0
    card.answering.set()
    ebb.wait_until(lambda _: ebb.attempt("ls /boot").status == 0)


@pytest.mark.parametrize("line, status", [
    ("echo 'a;b'; sleep 0.01", 0),
    ("nonsense; echo on; poweroff", 127),
    ("echo 'open", 2),
])
def test_run_argument_reports_one_status_and_powers_off(boot, line, status):
    ebb = boot(args=f'run="{line}" run.poweroff=1', disks=[], wait=False)
    ebb.wait_for_exit()
    assert re.findall(r"run: status (\d+)", ebb.transcript) == [str(status)]


def test_rm_removes_files_and_trees_and_nothing_else(boot, tmp_path):
    image = fat_image(tmp_path / "boot.img", 64)
    ebb = boot(disks=[Disk(image)], files=busybox_files())
    for top in "/tmp", "/boot":
        ebb.run(f"sh -c 'cd {top}; mkdir -p kept tree/a/b tree/empty tree/$(seq -s / 40);"
                "for f in one two kept/file tree/a/b/file $(seq 30 | sed s,^,tree/a/,); do "
                "echo text >$f; done; ln -s /boot/kept tree/link; true'")
    for top in "/tmp", "/boot":
        status, output = ebb.attempt(f"rm {top}/one {top}/none {top}/tree {top}/two")
        assert status == 1 and "none: no such file" in output and "tree: is a directory" in output
        for line in f"rm -r {top}", f"rm -r {top}/.", f"rm -r {top}/tree/..", f"rm -x {top}/tree":
            assert ebb.attempt(line).status != 0
        ebb.run(f"rm -rf {top}/tree/ {top}/none")
        assert ebb.run(f"ls {top}; cat {top}/kept/file").split() == ["-", "kept/", "text"]
    ebb.poweroff()
    (tmp_path / "volume.img").write_bytes(image.read_bytes()[1 << 20:])
    call("fsck.fat", "-n", tmp_path / "volume.img")


def test_rm_frees_memory_that_tmp_has_taken_from_programs(boot):
    ebb = boot(args=f"{SMALL} vm.compress=0 vm.tmpfs_size=64M", disks=[],
               files=busybox_files())
    ebb.run("busybox mkdir /tmp/junk")
    assert ebb.attempt("busybox dd if=/dev/urandom of=/tmp/junk/file bs=4k").status != 0
    assert ebb.vmstat()["free"] < 128
    ebb.run("rm -r /tmp/junk")
    ebb.run("memload verify --size 3M")
