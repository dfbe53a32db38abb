"""tools/ebb-plot finds the samples in logs as terminals save them, and draws them."""

import json
import runpy
import subprocess
import textwrap
from pathlib import Path

import pytest

TOOL = Path(__file__).resolve().parents[2] / "tools" / "ebb-plot"
plot = runpy.run_path(str(TOOL))


def sample(second):
    fields = dict.fromkeys(plot["NEEDED_KEYS"], 0)
    fields.update(uptime_ms=1000 * second, pages_total=1000, active=100 * second,
                  free=1000 - 100 * second, page_outs=512 * second, swap_used=256 * second,
                  to_laundry=768 * second)
    return json.dumps({**fields, "af_mode": "sw"}, separators=(",", ":"))


LOG = (f"Ebb {{booting}} caf\u00e9\nebb> vmstat -j 1\n{sample(1)}\n"
       f"noise {{ {sample(2)}\n\x1b[K{sample(3)}\nebb> ")


def times(log):
    return [each["uptime_ms"] for each in plot["read_samples"](log)]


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
    assert plot["read_samples"](log.encode()) == plot["read_samples"](LOG.encode())[:2]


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
    samples = plot["read_samples"]("".join(map(sample, [1, 2, 5])).encode())
    assert plot["rates"](samples, "page_outs") == [2, 2]


def test_an_idle_end_is_left_out():
    samples = plot["read_samples"](LOG.encode())
    idle = [{**samples[-1], "uptime_ms": 1000 * second} for second in range(4, 20)]
    assert [plot["seconds_to_show"](each) for each in (samples, samples + idle, idle)] == [
        2, 2.2, 15]


def test_picture_names_every_queue_and_keeps_the_title_as_text(tmp_path):
    result = run_tool("-", "-o", tmp_path / "run.svg", "--title", r"$\broken{$")
    assert "3 samples over 2.0 s, at most 3.0 MiB" in result.stdout, result.stderr
    picture = (tmp_path / "run.svg").read_text()
    assert all(f"<!-- {name} -->" in picture for name in [*plot["QUEUES"], r"$\broken{$"])
    assert "inactive \u2192 laundry: 6 MiB" in picture


def test_log_without_samples_says_how_to_make_one(tmp_path):
    result = run_tool("-", "-o", tmp_path / "run.png", log="ebb> vmstat\n")
    assert result.returncode == 1 and "vmstat -j" in result.stderr
    assert not (tmp_path / "run.png").exists()
