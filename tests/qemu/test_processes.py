"""Starting and ending programs: named causes, limits, shared memory, and nothing left behind."""

import re

import pytest

from harness import BUILD, Ebb, Machine, arm64_package, busybox_files

PAGES = 2048
BUILT = BUILD / "user/tests"
PROGRAMS = [BUILT / "linux" / name for name in ("generations", "misbehave", "runaway")]
PROGRAMS += [BUILT / "memload32", BUILT / "linux/semantics_process"]


def odd_files():
    program = (BUILD / "user/bin/memload").read_bytes()
    dynamic = arm64_package("lua5.4") / "usr/bin/lua5.4"
    return {
        "/bin/x86": program[:18] + (62).to_bytes(2, "little") + program[20:],
        "/bin/truncated": program[:len(program) // 2],
        "/bin/empty": b"",
        "/bin/prose": b"Dear reader,\n",
        "/bin/unlinked": dynamic,
        "/bin/orphan": b"#!/bin/perl\n",
        "/bin/circle": b"#!/bin/circle\n",
        "/bin/windows": b"#!/bin/busybox echo\r\n",
    }


@pytest.fixture(scope="module")
def ebb():
    files = busybox_files() | odd_files()
    with Ebb(Machine(programs=PROGRAMS, files=files, args=f"vm.pages={PAGES}")) as guest:
        yield guest


def held(counters):
    """What processes can hold, as opposed to the page cache."""
    return {key: counters[key] for key in ("wired", "anonymous", "swap_used", "committed")}


@pytest.mark.parametrize("name, cause", [
    ("x86", "built for x86-64"),
    ("truncated", "truncated ELF file"),
    ("empty", "the file is empty"),
    ("prose", "not an ELF executable"),
    ("unlinked", "its interpreter /lib/ld-linux-aarch64.so.1: no such file"),
    ("orphan", "its interpreter /bin/perl: no such file"),
    ("circle", "too many scripts"),
    ("/bin", "is a directory"),
])
def test_a_file_that_cannot_run_gets_its_cause(ebb, name, cause):
    status, output = ebb.attempt(name)
    assert status != 0 and cause in output


def test_a_script_gets_its_path_and_arguments(ebb):
    assert ebb.run("windows one 'two three'") == "/bin/windows one two three\n"
    assert ebb.run("busybox sh -c '/bin/windows four'") == "/bin/windows four\n"


@pytest.mark.parametrize("how, report", [
    ("unmapped", r"SIGSEGV.*write to 0x1234 at pc 0x\w+: not mapped"),
    ("text", r"SIGSEGV.*write to .* the mapping forbids it"),
    ("stack", r"SIGSEGV.*stack overflow"),
    ("instruction", r"SIGILL.*illegal instruction at pc"),
])
def test_a_crash_is_reported_with_its_cause(ebb, how, report):
    status, output = ebb.attempt(f"misbehave {how}")
    assert status != 0 and re.search(report, output)


@pytest.mark.parametrize("what, error", [("fork", "EAGAIN"), ("threads", "EAGAIN"),
                                         ("map", "ENOMEM")])
def test_a_runaway_ends_in_an_error(ebb, what, error):
    kills = ebb.vmstat()["oom_kills"]
    assert int(re.fullmatch(rf"{error} after (\d+)\n", ebb.run(f"runaway {what}"))[1]) >= 50
    assert ebb.vmstat()["oom_kills"] == kills


def test_hundreds_of_fast_timers_leave_time_for_programs(boot):
    assert boot(programs=PROGRAMS).run("runaway timers") == "EAGAIN after 511\n"


def test_ctrl_c_ends_a_fork_bomb(ebb):
    ebb.start("runaway bomb")
    ebb.expect("full")
    ebb.send("\x03")
    assert ebb.finish().status != 0
    ebb.wait_until(lambda now: now["committed"] == 0)
    assert "runaway" not in ebb.run("ps")


def test_processes_leave_nothing_behind(ebb):
    lines = ["/bin/semantics_process", "runaway fork", "runaway threads", "misbehave stack", "x86"]
    for line in lines:  # fills the name cache
        ebb.attempt(line)
    before = held(ebb.wait_until(lambda now: now["committed"] == 0))

    for line in lines * 2:
        ebb.attempt(line)
    ebb.wait_until(lambda now: all(now[key] <= before[key] for key in before), timeout=20)
    ebb.run("vmcheck")


def test_generations_of_fork_keep_memory_flat(ebb):
    in_use = [int(pages) for pages in re.findall(r"(\d+) pages", ebb.run("generations 1000"))]
    assert len(in_use) == 10 and min(in_use[-3:]) - in_use[0] <= 16


def test_a_32_bit_program_is_paged(ebb):
    ebb.run("sysctl vm.compress=0")
    before = ebb.vmstat()
    assert "4096 pages ok" in ebb.run("memload32 verify --size 16M")
    assert ebb.vmstat()["page_ins"] - before["page_ins"] >= 4096 - PAGES


def test_processes_share_their_text(boot):
    ebb = boot(files=busybox_files())

    def sleep_and_count_file_pages(processes):
        for _ in range(processes):
            ebb.start("busybox sh -c 'echo \"ready\"$$; sleep 1000' &")
            ebb.expect(r"ready\d")
        ebb.run("busybox sleep 0.3")
        return ebb.vmstat()["file"]

    with_one = sleep_and_count_file_pages(1)
    assert with_one >= 20 and sleep_and_count_file_pages(9) == with_one
    assert ebb.run("ps").count("\n") >= 11


def test_locked_memory_has_a_limit(boot):
    boot(programs=PROGRAMS, args="vm.lock_limit=8192").run("misbehave lock")


def test_the_killer_spares_a_protected_process_but_not_its_child(boot):
    ebb = boot(programs=PROGRAMS, disks=[], args=f"vm.pages={PAGES}")
    ebb.run("misbehave protect")
    status, output = ebb.attempt("misbehave hog")
    assert status != 0 and re.search("SIGKILL.*out of memory", output)
    assert ebb.vmstat()["oom_kills"] == 2


def test_idle_memory_shows_as_dirty_until_it_is_written(boot):
    ebb = boot(args=f"vm.pages={PAGES} vm.compress=0")
    states = ("active", "inactive", "laundry", "cache", "free", "wired")

    def hold(size):
        ebb.start(f"memload touch --size {size} --hold 1000 &")
        ebb.expect("memload: holding")
        ebb.run("")
        counters = ebb.vmstat()
        assert sum(counters[state] for state in states) == counters["pages_total"] == PAGES
        return counters

    fitting = hold("4M")
    assert fitting["dirty"] >= 1024 and fitting["page_outs"] == fitting["swap_used"] == 0

    # Each page of both programs is now dirty in RAM or has a copy on disk, and never both.
    pressed = hold("8M")
    assert 3072 <= pressed["dirty"] + pressed["swap_used"] <= 3072 + 200
    assert pressed["swap_used"] >= 3072 - PAGES
