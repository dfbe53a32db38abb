"""The calls that the runtimes of languages need, in programs of 64 and 32 bits."""

import re

from harness import BUILD, Disk, fat_image

LINUX = BUILD / "user/tests/linux"
AREAS = ["epoll", "socket", "fifo", "environ", "epoll_armel", "socket_armel", "fifo_armel"]
PROGRAMS = [LINUX / f"semantics_{area}" for area in AREAS]
PROGRAMS += [BUILD / "user/tests/armel/semantics_arm32"]


def test_the_calls_of_runtimes_and_of_armel_programs_behave_as_on_linux(boot, boot_linux):
    def outputs(guest):
        return [guest.run(f"/bin/{program.name}") for program in PROGRAMS]

    linux = boot_linux(programs=PROGRAMS)
    expected = outputs(linux)
    linux.close()

    ebb = boot(programs=PROGRAMS, smp=2)
    assert outputs(ebb) == expected
    ebb.run("vmcheck")


def test_pipes_sockets_and_watches_count_against_a_ceiling_until_they_are_closed(boot):
    ebb = boot(programs=[LINUX / "wire"], disks=[])
    for kind, pages in dict(pipes=200, sockets=200, watches=75).items():
        ebb.run(f"limit --max 320K wire {kind} 4")
        assert "SIGKILL" in ebb.attempt(f"limit --max 320K wire {kind} {pages}").output
    ebb.run("limit --max 512K wire rounds")

    before = ebb.vmstat()["wired"]
    ebb.run("wire rounds; wire sockets 300; vmcheck")
    ebb.wait_until(lambda now: now["wired"] <= before)


def test_what_ebb_lacks_is_refused_and_a_missing_call_is_named_once(boot, tmp_path):
    ebb = boot(programs=[LINUX / "wire", LINUX / "semantics_fifo_armel"],
               disks=[Disk(fat_image(tmp_path / "boot.img", 64))])
    ebb.run("wire bounds; semantics_fifo_armel; wire bounds")
    named = re.findall(r"syscall: (\w+) \(pid \d+\) called (\w+) \((.*)\)", ebb.run("dmesg"))
    assert len({call[1:] for call in named}) == len(named)
    assert ("wire", "inotify_init1", "number 26") in named
    assert ("semantics_fifo_", "statx", "32-bit number 397") in named
    assert [number for _, name, number in named if name == "unknown"] == ["number 9000"]


def test_each_line_typed_at_the_terminal_is_an_edge(boot):
    ebb = boot(programs=[LINUX / "wire"], disks=[])
    ebb.start("wire keys")
    for number, word in enumerate(["one", "two"]):
        ebb.expect(f"line {number}")
        ebb.send(f"{word}\r")
        ebb.expect(f"got {word}")
    assert ebb.finish().status == 0
