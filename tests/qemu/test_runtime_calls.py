"""The calls that the runtimes of languages need."""

from harness import BUILD

LINUX = BUILD / "user/tests/linux"
PROGRAMS = [LINUX / f"semantics_{area}" for area in ["epoll", "socket", "fifo", "environ"]]


def test_epoll_sockets_fifos_and_environ_behave_as_on_linux(boot, boot_linux):
    def outputs(guest):
        return [guest.run(f"/bin/{program.name}") for program in PROGRAMS]

    linux = boot_linux(programs=PROGRAMS)
    expected = outputs(linux)
    linux.close()

    ebb = boot(programs=PROGRAMS, smp=2)
    assert outputs(ebb) == expected
    ebb.run("vmcheck")
