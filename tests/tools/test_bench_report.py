"""The benchmark's arithmetic and reports, on made-up figures."""

import re

import pytest

from bench.__main__ import adopt_linux_runs, plan
from bench.board import board_seconds
from bench.chart import draw_chart
from bench.goals import goals
from bench.ratios import mean_ratio
from bench.report import report, summary
from bench.results import Results
from bench.systems import Setup
from harness import Traffic
from harness.paths import ToolError

ABOUT = {"date": "today", "host": "a host", "cores": 2, "qemu": "QEMU", "linux": "6.1",
         "shrink": 1, "ebb_args": ""}


def figures(page_ins, seconds, answer="same"):
    return {"page_ins": page_ins, "page_outs": 100, "read_requests": 10, "write_requests": 10,
            "instructions": seconds * 10**9, "board_seconds": seconds, "answer": answer}


@pytest.fixture
def results(tmp_path):
    made = Results(tmp_path / "results.json", ABOUT)
    made.add("loads", "loop", "ebb", figures(100, 1))
    made.add("loads", "loop", "linux", figures(800, 9))
    made.add("loads", "loop", "linux-mglru", figures(900, 4))
    made.add("loads", "zipf", "ebb", figures(200, 2))
    made.add("loads", "zipf", "linux", figures(100, 8))
    return made


def test_each_ratio_is_to_the_better_rival_in_that_quantity(results):
    assert mean_ratio(results, "loads", "ebb", "page_ins") == pytest.approx(0.5)
    assert mean_ratio(results, "loads", "ebb", "board_seconds") == pytest.approx(0.25)


def test_a_loss_is_reported_and_an_unmeasured_goal_is_not_met(results):
    met = {goal.what: goal.met for goal in goals(results)}
    assert met["Seven loads: page-ins, against Linux"] and met["Seven loads: instructions"]
    assert not met["Page-ins of the worst load"] and not met["Times as fast at SD speed"]
    assert "200 (2.00)" in report(results)


def test_failed_runs_and_differing_answers_are_listed(results):
    assert not results.failures()
    results.add("loads", "shift", "ebb", {"error": "the kernel panicked\nat length"})
    results.add("loads", "zipf", "linux-mglru", figures(100, 8, answer="other"))
    assert "shift on ebb: the kernel panicked\n" in report(results)
    assert "zipf: the systems' answers differ" in report(results)


def test_a_failed_run_leaves_no_goal_met_by_the_others(results):
    results.add("loads", "shift", "ebb", {"error": "the kernel panicked"})
    assert not any(goal.met for goal in goals(results))


def test_saved_results_give_the_same_report_and_a_chart(results, tmp_path):
    assert report(Results.load(results.path)) == report(results)
    assert draw_chart(results, tmp_path / "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_board_time_charges_each_disk_and_direction_for_its_tighter_limit():
    scattered = Traffic(pages_read=3000, pages_written=999, read_requests=3000, write_requests=1000)
    in_order = Traffic(pages_read=10**4, pages_written=10**4, read_requests=9, write_requests=9)
    assert board_seconds(10**9, [scattered]) == pytest.approx(1 + 2 + 2)
    assert board_seconds(0, [scattered, in_order]) == pytest.approx(4 + 2.048 + 4.096)


def test_a_goal_about_a_focus_ignores_the_rest_of_the_run(results):
    focus = {"page_ins": 640, "read_requests": 32}
    results.add("everyday", "swapoff", "ebb", figures(100, 1) | {"focus": focus})
    measured = {goal.what: goal.measured for goal in goals(results)}
    assert measured["Pages a read during `swapoff`"] == 20


def test_the_summary_has_the_headlines_and_every_loss_but_no_single_run(results):
    results.add("loads", "shift", "ebb", figures(100, 8))
    results.add("loads", "shift", "linux", figures(100, 2))
    text = summary(results, "chart.png")
    assert re.search(r"\| 3 patterns .* 0.63 \| +0.25 \| +4.00 \|", text)
    assert "Page-ins of the worst load" in text
    assert "linux-mglru" in report(results) and "linux-mglru" not in text and "zipf" not in text


def test_only_counted_runs_of_linux_are_taken_from_other_results(results, tmp_path):
    results.add("sd", "loop", "linux", {"seconds": 50})
    fresh = Results(tmp_path / "fresh.json", ABOUT)
    runs = plan(Setup(tmp_path), ["loads", "sd"], ["loop"], ["ebb", "linux"])

    left = adopt_linux_runs(fresh, tmp_path, runs)
    assert [(run.section, run.system) for run in left] == [
        ("loads", "ebb"), ("sd", "ebb"), ("sd", "linux")]
    assert list(fresh.runs) == ["loads"] and list(fresh.runs["loads"]) == ["loop"]
    assert list(fresh.runs["loads"]["loop"]) == ["linux", "linux-mglru"]


def test_results_of_another_size_are_refused(results, tmp_path):
    with pytest.raises(ToolError, match="another shrink"):
        adopt_linux_runs(Results(tmp_path / "fresh.json", ABOUT | {"shrink": 2}), tmp_path, [])


def test_each_part_of_a_run_is_compared_as_a_row_of_its_own(results):
    def run(fork, clock):
        return {"parts": {"fork": {"cost": fork}, "clock": {"cost": clock}}}

    results.add("costs", "operations", "ebb", run(fork=100, clock=400))
    results.add("costs", "operations", "linux-mglru", run(fork=800, clock=200))
    results.add("costs", "operations", "linux-thp", run(fork=10, clock=10))
    measured = {goal.what: goal.measured for goal in goals(results)}
    assert measured["Cost of an operation, against Linux with 4 KiB pages"] == pytest.approx(0.5)
    assert measured["Cost of the worst operation"] == 2
    assert "400 (2.00)" in report(results) and "take 0.50 of" in summary(results, "chart.png")


def test_each_size_of_data_has_its_own_goal_against_zram(results):
    for workload, seconds in (("perl-2.7x", 5), ("lua5.4-2.7x", 2), ("perl-1.6x", 9)):
        results.add("zram", workload, "ebb", figures(100, seconds))
        results.add("zram", workload, "linux-zram", figures(100, 10))
    assert [goal.measured for goal in goals(results) if "zram" in goal.what] == [0.5, 0.9]


def test_traffic_that_the_rival_does_without_has_no_finite_ratio(results):
    results.add("zram", "perl-2.7x", "ebb", figures(5000, 1))
    results.add("zram", "perl-2.7x", "linux-zram", figures(0, 1))
    assert "5,000 (∞)" in report(results)
