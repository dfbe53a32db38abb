"""What a program reads when a person types."""

import hashlib

import pytest

from harness import Ebb, Machine, busybox_files


@pytest.fixture(scope="module")
def ebb():
    with Ebb(Machine(files=busybox_files(), disks=[])) as guest:
        yield guest


def bytes_read(ebb, typed, before="true", reader="cat"):
    """Types at a program, and returns the digest of what it read."""
    ebb.start(f"busybox sh -c '{before}; echo ready; {reader} | md5sum'")
    ebb.expect("ready\r\n")
    ebb.send(typed)
    return ebb.finish().output.split()[-2][-32:]


@pytest.mark.parametrize("typed, read", [
    ("cr\rlf\ncrlf\r\n\x04", "cr\nlf\ncrlf\n"),
    ("ab\x7fc\bé\x7fd\r\x04", "ad\n"),
    ("wrong\x15one two \x17three\r\x04", "one three\n"),
    ("unended\x04\x04", "unended"),
    ("x" * 5000 + "\r\x04", "x" * 5000 + "\n"),
], ids=["line ends", "backspace", "kill and word erase", "end of file", "long paste"])
def test_line_mode_edits_before_the_program_reads(ebb, typed, read):
    assert bytes_read(ebb, typed.encode()) == hashlib.md5(read.encode()).hexdigest()


def test_raw_mode_passes_every_key_and_ends_with_its_program(ebb):
    keys = b"a\x7f\x03\x04\r"
    assert bytes_read(ebb, keys, "stty raw -echo", "head -c 5") == hashlib.md5(keys).hexdigest()
    assert " icanon" in ebb.run("busybox stty -a")


def test_ctrl_c_ends_a_read(ebb):
    ebb.start("busybox sh -c 'echo ready; exec cat'")
    ebb.expect("ready\r\n")
    ebb.send("half a line\x03")
    assert ebb.finish().status != 0


def test_an_interactive_shell_outlives_the_job_that_ctrl_c_ends(ebb):
    ebb.start("busybox sh")
    ebb.expect("# ")
    ebb.send("sh -c 'echo $((6 * 7)); exec cat'\r")
    ebb.expect("42\r\n")
    ebb.send("half a line")
    ebb.expect("half a line")
    ebb.send("\x03")
    ebb.expect("# ")
    ebb.send("exit 7\r")
    assert ebb.finish().status == 7
