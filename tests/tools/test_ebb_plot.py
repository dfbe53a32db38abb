"""tools/ebb-plot finds samples and results in logs as terminals save them, and draws them."""

import json
import subprocess
import textwrap

import pytest

from harness import BUILD, ROOT
from plot import PlotError, curves, vmstat
from plot.console import plain_text

TOOL = ROOT / "tools/ebb-plot"


def sample(second):
    fields = dict.fromkeys(vmstat.NEEDED_KEYS, 0)
    fields.update(uptime_ms=1000 * second, pages_total=1000, active=100 * second,
                  free=950 - 100 * second, page_outs=512 * second, swap_used=256 * second,
                  to_laundry=768 * second, pool_stores=1024 * second, pool_loads=256 * second,
                  wired=50, pool_frames=10 * second, pool_pages=40 * second)
    return json.dumps({**fields, "af_mode": "sw"}, separators=(",", ":"))


LOG = (f"Ebb {{booting}} caf\u00e9\nebb> vmstat -j 1\n{sample(1)}\n"
       f"noise {{ {sample(2)}\n\x1b[K{sample(3)}\nebb> ")


def read_samples(log):
    return vmstat.read_samples(plain_text(log))


def times(log):
    return [each["uptime_ms"] for each in read_samples(log)]


def run_tool(*arguments, log=LOG):
    return subprocess.run([TOOL, *arguments], input=log, capture_output=True, text=True,
                          timeout=120)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encoding_and_line_ends_do_not_matter(encoding, line_end):
    assert times(LOG.replace("\n", line_end).encode(encoding)) == [1000, 2000, 3000]


def test_wrapped_samples_are_rejoined():
    assert times(textwrap.fill(sample(1) + sample(2), 80).encode()) == [1000, 2000]


@pytest.mark.parametrize("stamp", [
    "[2026-12-20 10:00:09] ", "[2026-12-20 10:00:09.123] ", "[   12.345678] ", "Dec  1 10:00:09 ",
    "[Sun Dec 20 10:00:09.5 2026]", "10:00:09.123 -> ", "2026-12-20T10:00:09+01:00 ",
])
@pytest.mark.parametrize("width", [1, 7, 80])
def test_a_time_stamp_on_each_wrapped_line_is_dropped(stamp, width):
    log = textwrap.indent(textwrap.fill(sample(1) + sample(2), width), stamp)
    assert read_samples(log.encode()) == read_samples(LOG.encode())[:2]


def test_an_endless_log_is_refused():
    assert "over 256 MiB" in run_tool("/dev/zero").stderr


def test_damaged_samples_are_skipped_and_counted(capsys):
    cut_short = sample(2)[:60]
    lost_a_digit = sample(3).replace("300,", "30,")
    log = "\n".join([sample(1), cut_short, lost_a_digit, sample(4)])
    assert times(log.encode()) == [1000, 4000]
    assert "skipped: 2" in capsys.readouterr().err


def test_only_the_last_boot_is_drawn(capsys):
    assert times("".join(map(sample, [5, 6, 1, 1, 2])).encode()) == [1000, 2000]
    assert "2 boots" in capsys.readouterr().err


def test_rates_follow_uneven_intervals():
    samples = read_samples("".join(map(sample, [1, 2, 5])).encode())
    assert vmstat.rates(samples, "page_outs") == [2, 2]


def test_an_idle_end_is_left_out():
    samples = read_samples(LOG.encode())
    idle = [{**samples[-1], "uptime_ms": 1000 * second} for second in range(4, 20)]
    assert [vmstat.seconds_to_show(each) for each in (samples, samples + idle, idle)] == [
        2, 2.2, 15]


def test_picture_names_every_queue_and_keeps_the_title_as_text(tmp_path):
    result = run_tool("-", "-o", tmp_path / "run.svg", "--title", r"$\broken{$")
    assert "3 samples over 2.0 s, at most 3.0 MiB" in result.stdout, result.stderr
    picture = (tmp_path / "run.svg").read_text()
    assert all(f"<!-- {name} -->" in picture for name in [*vmstat.QUEUES, r"$\broken{$"])
    for label in ("inactive \u2192 laundry: 6 MiB", "pool", "held in the pool", "to pool: 8 MiB",
                  "from pool: 2 MiB", "to swap: 4 MiB"):
        assert f"<!-- {label} -->" in picture


def test_log_without_samples_says_how_to_make_one(tmp_path):
    result = run_tool("-", "-o", tmp_path / "run.png", log="ebb> vmstat\n")
    assert result.returncode == 1 and "vmstat -j" in result.stderr
    assert not (tmp_path / "run.png").exists()


def results(frames, *options, laps=3):
    trace = "".join(f"W {page}\n" for page in range(300)) * laps
    return subprocess.run([BUILD / "host/ebb-replay", "--json", "--frames", frames, *options, "-"],
                          input=trace, capture_output=True, text=True, timeout=60).stdout


def read_curves(log):
    return curves.read_curves({"log": plain_text(log.encode("utf-16"))})


def test_a_curve_has_a_point_for_each_size_however_the_results_are_saved():
    listed = results("8,100,200")
    found = read_curves(listed)
    assert found["optimum"] == {8: (584, 876), 100: (400, 600), 200: (200, 300)}
    assert list(found["clock"]) == [100, 200]
    assert read_curves(json.dumps(json.loads(listed), indent=2)) == found
    assert read_curves("$ ebb-replay\n".join(map(results, ["8", "100", "200"]))) == found


def test_pages_that_come_back_from_the_pool_are_misses():
    listed = results("100,200", "--packs", "8")
    row = json.loads(listed)[1]["adaptive"]
    assert row["unpacked"] > 0
    assert read_curves(listed)["adaptive"][200][0] == row["page_ins"] + row["unpacked"]


def test_picture_of_two_files_draws_twice_only_what_differs(tmp_path):
    before = json.loads(results("100,200"))
    (tmp_path / "a.json").write_text(json.dumps(before))
    before[0]["clock"]["page_ins"] += 1
    result = run_tool(tmp_path / "a.json", "-", "-o", tmp_path / "c.svg", log=json.dumps(before))
    assert "7 curves, from 100 to 200 frames" in result.stdout, result.stderr
    picture = (tmp_path / "c.svg").read_text()
    for label in "optimum", "lru", "adaptive", "classic", "clock, -", f"clock, {tmp_path}/a":
        assert f"<!-- {label} -->" in picture


@pytest.mark.parametrize("log, message", [
    (lambda: results("100"), "needs several sizes"),
    (lambda: results("100,200,250")[:-20], "cut short"),
    (lambda: results("100,200").replace("page_ins", "ins"), "damaged"),
    (lambda: results("100") + results("200", laps=2), "several traces"),
], ids=range(4))
def test_results_that_make_no_curve_are_refused_with_the_cause(log, message):
    with pytest.raises(PlotError, match=message):
        read_curves(log())
