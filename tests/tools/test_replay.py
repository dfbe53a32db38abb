"""ebb-replay and its survey; and, through them, what the adaptive policy is for."""

import gzip
import json
import lzma
import random
import subprocess
import sys

import pytest

from harness import BUILD, ROOT

REPLAY = BUILD / "host/ebb-replay"
SURVEY = [sys.executable, ROOT / "tools/replay/survey.py", "--replay", REPLAY]


def run(command, trace=b""):
    return subprocess.run(command, input=trace, capture_output=True, timeout=300)


def replay(trace, *options):
    done = run([REPLAY, "--json", *options, "-"], trace)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def replay_load(name, *options):
    trace = run([*SURVEY, "--trace", "--loads", name, "--pages", "4096"]).stdout
    return replay(trace, "--frames", "2480", *options)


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


def test_a_trace_that_fits_costs_nothing():
    results = replay(loop(100, 4), "--frames", "512")
    for name in "optimum", "lru", "s3-fifo", "classic", "adaptive":
        assert set(results[name].values()) == {0}


@pytest.mark.parametrize("trace, options, message", [
    (b"R 1\n", ["--frames", "8"], "--frames takes a number from 64"),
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
    rows = [line.split() for line in done.stdout.decode().splitlines()[1:]]
    assert done.returncode == 0, done.stderr
    assert len(rows) > 20 and rows[-1][0] == "geo."
    assert all(float(row[-5]) >= 1 for row in rows)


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
    rows = [line.rsplit(maxsplit=8) for line in done.stdout.decode().splitlines()[1:]]
    names = ["plain", "small", "zipped", "geo. mean"]
    assert [row[0] for row in rows] == names + [f"{name} (warm)" for name in names]
    assert {int(row[1]) for row in rows[:4]} == {sum(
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
