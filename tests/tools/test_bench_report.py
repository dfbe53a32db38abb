"""The benchmark's arithmetic and reports, on made-up figures."""

import pytest

from bench.chart import draw_chart
from bench.goals import goals
from bench.ratios import mean_ratio
from bench.report import report
from bench.results import Results

ABOUT = {"date": "today", "host": "a host", "cores": 2, "qemu": "QEMU", "linux": "6.1",
         "shrink": 1, "ebb_args": ""}


def figures(page_ins, seconds, answer="same"):
    return {"page_ins": page_ins, "page_outs": 100, "read_requests": 10, "write_requests": 10,
            "seconds": seconds, "answer": answer}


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
    assert mean_ratio(results, "loads", "ebb", "seconds") == pytest.approx(0.25)


def test_a_loss_is_reported_and_an_unmeasured_goal_is_not_met(results):
    met = {goal.what: goal.met for goal in goals(results)}
    assert met["Page-ins, against Linux"] and met["Times as fast"]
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
