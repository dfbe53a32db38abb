"""memload, under qemu-user: the same binary that Ebb runs."""

import os
import subprocess
import zlib
from collections import Counter
from contextlib import contextmanager

import pytest

from harness import BUILD

MEMLOAD = ["qemu-aarch64", BUILD / "user/bin/memload"]
MEMLOAD32 = ["qemu-arm", BUILD / "user/tests/memload32"]
LOADS = ["verify", "touch", "loop", "reread", "zipf", "uniform", "hotscan", "shift", "stride"]
PAGE_SIZE = 4096


def memload(*arguments, program=MEMLOAD):
    return subprocess.run([*program, *arguments], capture_output=True, text=True, timeout=60)


def references(load, *options, pages=3072):
    """The (access, page) pairs that follow the fill."""
    lines = memload(load, "--size", str(pages * PAGE_SIZE), "--trace", *options).stdout.splitlines()
    assert lines[:pages] == [f"W {page}" for page in range(pages)]
    return [(line[0], int(line[2:])) for line in lines[pages:]]


@pytest.mark.parametrize("load", LOADS)
def test_each_load_passes_in_both_widths(load):
    for program in MEMLOAD, MEMLOAD32:
        done = memload(load, "--size=4M", "--verify", "--passes", "2", program=program)
        assert done.returncode == 0 and f"{load} of 1024 pages ok" in done.stdout


def test_the_ordered_loads_follow_direction_and_stride():
    assert references("loop") == [("W", page) for page in range(3072)] * 3
    assert references("reread", "--direction", "down")[:2] == [("R", 3071), ("R", 3070)]
    assert [page for _, page in references("stride")] == [7 * i % 3072 for i in range(6144)]


def test_zipf_is_skewed_and_a_quarter_writes():
    trace = references("zipf")
    counts = [count for _, count in Counter(page for _, page in trace).most_common()]
    assert counts[0] / counts[9] == pytest.approx(10, rel=0.2)
    assert sum(access == "W" for access, _ in trace) / len(trace) == pytest.approx(0.25, rel=0.05)


def test_hotscan_and_shift_keep_to_their_thirds():
    hotscan = references("hotscan")
    assert max(page for _, page in hotscan[::2]) < 1024
    assert hotscan[1::2][:2048] == [("R", page) for page in range(1024, 3072)]
    assert [page // 1024 for _, page in references("shift")] == [
        third for third in (0, 1, 2, 0) for _ in range(4 * 3072)]


@contextmanager
def holding(*options):
    """Yields a memload that has filled 1 MiB, its memory as a file, and the place of that MiB."""
    with subprocess.Popen([*MEMLOAD, "verify", "--size", "1M", "--hold", "2", *options], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        address = int(process.stdout.readline().split()[-1], 16)
        with open(f"/proc/{process.pid}/mem", "r+b", buffering=0) as memory:
            yield process, memory.fileno(), address


def test_one_flipped_bit_is_caught():
    with holding() as (process, memory, address):
        place = address + 100 * PAGE_SIZE + 4095
        os.pwrite(memory, bytes([os.pread(memory, 1, place)[0] ^ 0x80]), place)
        assert "WRONG DATA in page 100" in process.communicate(timeout=60)[1]
        assert process.returncode == 1


@pytest.mark.parametrize("packing", [1, 3])
def test_data_packs_as_asked(packing):
    with holding("--packing", str(packing)) as (process, memory, address):
        page = os.pread(memory, PAGE_SIZE, address + 9 * PAGE_SIZE)
        process.kill()
    assert PAGE_SIZE / len(zlib.compress(page)) == pytest.approx(packing, rel=0.1)


@pytest.mark.parametrize("arguments, complaint", [
    (["sideways"], "no load named 'sideways'"), (["loop", "--size", "1X"], "'1X' is not a size"),
    (["loop", "--size", "99999999999999999999G"], "from 12K to 4096G"),
    (["loop", "--writes", "101"], "from 0 to 100"), (["loop", "--passes"], "--passes takes"),
    (["loop", "--fast"], "no option '--fast'")])
def test_a_bad_command_line_is_explained(arguments, complaint):
    done = memload(*arguments)
    assert done.returncode == 2 and complaint in done.stderr
