"""ebb-replay and its survey; and, through them, what the adaptive policy is for."""

import contextlib
import gzip
import json
import lzma
import os
import pty
import random
import re
import subprocess
import sys

import pytest

from harness import BUILD, ROOT

REPLAY = BUILD / "host/ebb-replay"
SURVEY = [sys.executable, ROOT / "tools/replay/survey.py", "--replay", REPLAY]


def run(command, trace=b""):
    return subprocess.run(command, input=trace, capture_output=True, timeout=300)


def replay(trace, *options):
    done = run([REPLAY, "--json", "--unit", "page", *options, "-"], trace)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def replay_load(name, *options):
    trace = run([*SURVEY, "--trace", "--loads", name, "--pages", "4096"]).stdout
    return replay(trace, "--frames", "2480", *options)


def rows(results):
    return {name: traffic for name, traffic in results.items() if isinstance(traffic, dict)}


def loop(pages, laps):
    return "".join(f"W {page}\n" for page in list(range(pages)) * laps).encode()


def test_the_baselines_give_the_textbook_counts_for_a_loop():
    results = replay(loop(100, 4), "--frames", "64", "--baselines")
    assert results["lru"]["page_ins"] == 3 * 100
    assert results["lru"]["page_outs"] == 4 * 100 - 64
    assert results["optimum"]["page_ins"] == 3 * (100 - 64)
    assert "adaptive" not in results


def test_s3_fifo_keeps_pages_that_were_hit_through_a_scan():
    scan = "".join(f"W {page}\n" for page in range(1000, 2000)).encode()
    results = replay(loop(40, 3) + scan + loop(40, 1), "--frames", "64", "--baselines")
    assert (results["lru"]["page_ins"], results["s3-fifo"]["page_ins"]) == (40, 0)


def test_a_warm_start_puts_as_many_stale_pages_in_front():
    results = replay(loop(100, 4), "--frames", "128", "--baselines", "--warm")
    assert (results["references"], results["pages"]) == (500, 200)
    assert (results["lru"]["page_ins"], results["lru"]["page_outs"]) == (0, 72)


def test_a_page_that_starts_with_a_read_costs_every_policy_a_read():
    trace = "".join(f"R {page}\nW {page + 100}\n" for page in range(100)).encode() + loop(200, 1)
    for name, traffic in rows(replay(trace, "--frames", "1024", "--stats")).items():
        assert (traffic["page_ins"], traffic["page_outs"], traffic["faults"]) == (100, 0, 200), name


def test_pages_that_are_only_read_take_frames_from_ebb_too():
    results = replay(loop(1000, 3).replace(b"W", b"R"), "--frames", "600")
    assert (results["optimum"]["page_ins"], results["lru"]["page_ins"]) == (1800, 3000)
    for name, traffic in rows(results).items():
        assert traffic["page_ins"] >= 1800 and traffic["page_outs"] == 0, name


def test_a_page_that_is_read_and_then_written_takes_one_frame():
    rng = random.Random(1)
    trace = "".join(f"{rng.choice('RRRW')} {rng.randrange(2000)}\n" for _ in range(20_000))
    results = replay(trace.encode(), "--frames", "2600", "--set", "vm.readahead=0")
    for name, traffic in rows(results).items():
        assert (traffic["page_ins"], traffic["page_outs"]) == (results["lru"]["page_ins"], 0), name


def varied_trace(rng, kind):
    """Phases of loops, strides and random work over 500 pages."""
    pages = []
    while len(pages) < 4000:
        part = range(rng.randrange(200), rng.randrange(300, 500), rng.choice([1, 1, 1, 2, 3]))
        pages += rng.choice([[*part] * 3, [*reversed(part)] * 2, rng.choices(part, k=600)])
    is_write = {
        "reads only": lambda turn, page: False,
        "writes only": lambda turn, page: True,
        "mixed": lambda turn, page: rng.random() < 0.3,
        "read before written": lambda turn, page: turn > 2000,
        "code and data": lambda turn, page: page % 64 < 32,
    }[kind]
    return "".join(f"{'RW'[is_write(turn, page)]} {page}\n"
                   for turn, page in enumerate(pages)).encode()


@pytest.mark.parametrize("options", [
    "", "--warm", "--ceiling", "--set vm.readahead=0", "--packs 3", "--packs 512 --ceiling",
])
@pytest.mark.parametrize("kind", [
    "reads only", "writes only", "mixed", "read before written", "code and data",
])
def test_no_policy_beats_the_optimum(kind, options):
    trace = varied_trace(random.Random(kind + options), kind)
    for results in replay(trace, "--frames", "80,160,240", "--stats", *options.split()):
        optimum = results["optimum"]
        assert optimum["page_ins"] > 0 and len(rows(results)) > 3
        for name, traffic in rows(results).items():
            assert traffic["page_ins"] + traffic.get("unpacked", 0) >= optimum["page_ins"], name
            assert traffic["faults"] >= optimum["faults"], name


def test_packed_pages_that_share_a_page_in_are_counted_as_unpacked():
    results = replay(loop(1500, 3), "--frames", "150", "--packs", "8", "--stats")
    ebb = results["adaptive"]
    assert ebb["packed_outs"] > 0
    assert ebb["page_ins"] + ebb["unpacked"] >= results["optimum"]["page_ins"] > ebb["page_ins"]


def test_several_sizes_give_what_each_does_alone():
    trace, sizes = loop(300, 3), ["8", "100", "1M"]
    assert (replay(trace, "--frames", ",".join(sizes))
            == [replay(trace, "--frames", size) for size in sizes])
    assert (run([REPLAY, "--frames", ",".join(sizes), "-"], trace).stdout
            == b"\n".join(run([REPLAY, "--frames", size, "-"], trace).stdout for size in sizes))


def test_with_too_few_frames_for_ebb_the_yardsticks_still_answer():
    done = run([REPLAY, "--json", "--frames", "8", "-"], loop(12, 2))
    assert list(rows(json.loads(done.stdout))) == ["optimum", "lru", "s3-fifo"]
    assert b"mm/ needs 64 frames" in done.stderr


def test_a_long_replay_shows_progress_only_on_a_terminal():
    command, trace = [REPLAY, "--policy", "adaptive", "--frames", "512", "-"], loop(100, 2000)
    screen, terminal = pty.openpty()
    subprocess.run(command, input=trace, stdout=subprocess.DEVNULL, stderr=terminal, timeout=300)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as output:
        while chunk := output.read(4096):
            shown += chunk
    assert b"reading: 65%" in shown and re.search(rb"adaptive in 512 frames: \d+%", shown)
    assert shown.endswith(b"\r\033[K")
    assert run(command, trace).stderr == b""


def test_a_trace_that_fits_costs_nothing():
    results = replay(loop(100, 4), "--frames", "512")
    assert {count for traffic in rows(results).values() for count in traffic.values()} == {0}


@pytest.mark.parametrize("trace, options, message", [
    (b"R 1\n", ["--frames", "8", "--policy", "adaptive"], "--frames takes a number from 64"),
    (b"R 1\n", ["--frames", "600,,900"], "--frames takes a number from 1"),
    (b"R 1\n", ["--policy", "fifo"], "no policy 'fifo'"),
    (b"R 1\n", ["--set", "vm.nothing=1"], "no tunable 'vm.nothing'"),
    (b"R 1\n", ["--set", "vm.compress=lots"], "'lots' is not a value for vm.compress"),
])
def test_bad_input_is_refused_with_its_cause(trace, options, message):
    done = run([REPLAY, *options, "-"], trace)
    assert done.returncode in (1, 2)
    assert message in done.stderr.decode()


def test_sizes_and_percentages_are_spelt_as_in_the_kernel():
    options = ["--packs", "2", "--policy", "adaptive"]
    assert (replay(loop(400, 2), *options, "--frames", "1MiB", "--set", "vm.compress=5%")
            == replay(loop(400, 2), *options, "--frames", "256", "--set", "vm.compress=5"))


def test_the_survey_replays_every_load_and_never_beats_the_optimum():
    done = run([*SURVEY, "--pages", "512"])
    table = [line.split() for line in done.stdout.decode().splitlines()[1:]]
    assert done.returncode == 0, done.stderr
    assert len(table) > 20 and table[-1][0] == "geo."
    assert all(float(row[-5]) >= 1 for row in table)


def test_a_ceiling_makes_a_program_page_on_a_machine_with_room():
    limited, alone = (replay(loop(1000, 3), "--frames", "600", *options)["adaptive"]
                      for options in (["--ceiling"], []))
    assert 800 <= limited["page_ins"] and limited != alone


def test_the_survey_compares_a_ceiling_with_a_machine_of_its_size():
    done = run([*SURVEY, "--ceiling", "--loads", "zipf", "--pages", "4096", "--start", "cold"])
    limited, alone = (replay_load("zipf", "--policy", "adaptive", *options)["adaptive"]
                      for options in (["--ceiling"], []))
    moved = [traffic["page_ins"] + traffic["page_outs"] for traffic in (limited, alone)]
    row = done.stdout.decode().splitlines()[1].split()
    assert row[5:7] == [str(moved[0]), f"{moved[0] / moved[1]:.2f}"]


def test_the_survey_takes_a_folder_of_traces(tmp_path):
    trace = loop(400, 3)
    (tmp_path / "plain.txt").write_bytes(trace)
    (tmp_path / "small.txt.xz").write_bytes(lzma.compress(b"# a comment\n" + trace))
    (tmp_path / "zipped.gz").write_bytes(gzip.compress(trace))
    (tmp_path / "README.md").write_text("Not a trace.")
    done = run([*SURVEY, "--traces", tmp_path])
    table = [line.rsplit(maxsplit=8) for line in done.stdout.decode().splitlines()[1:]]
    names = ["plain", "small", "zipped", "geo. mean"]
    assert [row[0] for row in table] == names + [f"{name} (warm)" for name in names]
    assert {int(row[1]) for row in table[:4]} == {sum(
        replay(trace, "--frames", frames, "--policy", "adaptive")["adaptive"]["page_ins"]
        for frames in ("100", "200", "300"))}


@pytest.mark.parametrize("name, message", [
    (None, "holds no traces"), ("words.txt", "expected R or W"),
])
def test_the_survey_names_what_is_wrong_with_a_folder(tmp_path, name, message):
    if name:
        (tmp_path / name).write_text("no trace\n")
    done = run([*SURVEY, "--traces", tmp_path])
    assert done.returncode == 1
    assert message in done.stderr.decode() and (name or "") in done.stderr.decode()


@pytest.mark.parametrize("start", [[], ["--warm"]])
def test_adaptive_keeps_popular_pages_among_many_that_are_used_once(start):
    rng = random.Random(1)
    once = rng.sample(range(10_000, 40_000), 12_000)
    pages = [page for stranger in once for page in (stranger, rng.randrange(600) * 7)]
    results = replay("".join(f"W {page}\n" for page in pages).encode(), "--frames", "1000",
                     "--policy", "adaptive", *start)
    assert results["adaptive"]["page_ins"] < 0.3 * results["lru"]["page_ins"]


def test_adaptive_keeps_part_of_a_loop_in_no_order():
    results = replay_load("chase", "--policy", "adaptive")
    assert results["adaptive"]["page_ins"] < 0.85 * results["lru"]["page_ins"]


@pytest.mark.parametrize("load", ["reread", "backwards", "stride", "streams", "hotscan"])
def test_adaptive_keeps_part_of_a_loop_that_lru_chases(load):
    results = replay_load(load, "--policy", "adaptive")
    assert results["adaptive"]["page_ins"] < 0.75 * results["lru"]["page_ins"]


@pytest.mark.parametrize("load", [
    "zipf", "uniform", "shift", "window", "zigzag", "staleloop", "movingloop", "onescan",
])
def test_adaptive_stays_near_lru_where_lru_is_good(load):
    results = replay_load(load, "--policy", "adaptive")
    assert results["adaptive"]["page_ins"] < 1.3 * results["lru"]["page_ins"]


def test_data_that_packs_saves_disk_traffic():
    plain, packed = (replay_load("zipf", "--policy", "adaptive", "--packs", ratio)["adaptive"]
                     for ratio in "13")
    assert packed["page_ins"] < 0.5 * plain["page_ins"]
