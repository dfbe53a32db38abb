"""`make run`, as a user types it."""

import subprocess

import pexpect
import pytest

from harness import ROOT

TIMEOUT_SECONDS = 300


@pytest.fixture
def make_run(tmp_path):
    """The command line. The initrd is its own, because other tests read the usual one."""
    return lambda *variables: ["make", "-C", str(ROOT), "run", f"INITRD={tmp_path}/initrd",
                               *variables]


def run(command):
    return subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=TIMEOUT_SECONDS)


def test_the_demo_passes(make_run):
    done = run(make_run("CMD=demo", "ARGS=vm.pages=2048"))
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("line", ["memload nonsense", "no-such-program", "echo 'unclosed"])
def test_a_command_that_fails_fails_make(make_run, line):
    done = run(make_run(f"CMD={line}"))
    assert done.returncode != 0
    assert "run: status" in done.stdout


def test_neither_make_nor_the_shell_interprets_the_command(make_run):
    text = r'$(error make) $HOME `id` "quoted"  #;\ é,%'
    done = run(make_run(f"CMD=memload '{text}'"))
    assert f"no load named '{text}'" in done.stdout


def test_files_and_packages_arrive_in_bin(make_run, tmp_path):
    script = tmp_path / "my script.lua"
    script.write_text("print(6 * 7 .. ' from lua')")
    done = run(make_run(f"FILES={script}", "PACKAGES=lua5.4", "CMD=lua5.4 '/bin/my script.lua'"))
    assert done.returncode == 0 and "42 from lua" in done.stdout, done.stdout


def test_the_variables_shape_the_machine(make_run):
    done = run(make_run("CPU=neoverse-n1", "MEM=64M", "SMP=2", "DOMAINS=2", "CMD=vmstat -j"))
    for pair in '"af_mode":"hw"', '"cpus":2', '"domains":2':
        assert pair in done.stdout


@pytest.mark.parametrize("variable, complaint", [
    ("BOARD=pi5", "invalid choice: 'pi5'"), ("MEM=lots", "'lots' is not a size"),
    ("FILES=absent", "cannot read absent"), ("CPU=z80", "z80")])
def test_a_bad_variable_is_named(make_run, variable, complaint):
    done = run(make_run(variable, "CMD=vmstat"))
    assert done.returncode != 0 and complaint in done.stdout


def test_at_a_terminal_ctrl_c_reaches_the_guest_and_poweroff_ends_make(make_run):
    program, *arguments = make_run()
    with pexpect.spawn(program, arguments, timeout=TIMEOUT_SECONDS) as terminal:
        terminal.expect_exact("ebb> ")
        terminal.send("memload verify --size 1M --hold 1000\r")
        terminal.expect_exact("holding")
        terminal.sendintr()
        terminal.expect_exact("ebb> ")
        terminal.send("poweroff\r")
        terminal.expect(pexpect.EOF)
    assert terminal.exitstatus == 0
