"""The benchmark's arithmetic, store and reports, on made-up figures."""

import re
from dataclasses import replace

import pytest

import bench.__main__ as command
from bench import inputs
from bench.chart import draw_chart
from bench.meter import seconds
from bench.report import failures, report, rows_of, summary
from bench.results import Results, mean_and_worst
from bench.sections import Section
from bench.store import Store
from bench.systems import System, ebb_systems
from bench.workload import Workload
from harness import GuestError, Traffic

ONE, TWO = Workload("one", ["first line"]), Workload("two", ["second line"])
JOBS = Section("jobs", "Jobs", [ONE, TWO], rivals=("plain", "packed"), real=True)


def run(cpu_seconds, reads=0, answer="right"):
    """1,500 reads take a second on a card, and a tenth on an SSD."""
    return {"instructions": cpu_seconds * 10**9, "disks": [(reads, 0, reads, 0)], "answer": answer}


@pytest.fixture
def open_results(tmp_path):
    """Each call is like another start of the benchmark, on the same store."""
    def start(image=b"a kernel", args="", ram=1, qemu="7.2"):
        (tmp_path / "kernel").write_bytes(image)
        systems = ebb_systems("ebb", tmp_path / "kernel", args, ram) | {
            name: System(name, ram, tmp_path / "linux")
            for name in ("plain", "packed", "untuned", "ample")}
        return Results(Store(tmp_path / "runs"), systems, qemu)

    (tmp_path / "linux").write_bytes(b"a rival")
    return start


@pytest.fixture
def results(open_results):
    made = open_results()
    for load, card, ssd in ((ONE, 1, 1), (TWO, 16, 2)):
        made.add(load, "ample", run(0.5))
        made.add(load, "ebb-card", run(card))
        made.add(load, "ebb-ssd", run(ssd))
        made.add(load, "plain", run(1, reads=15000))
        made.add(load, "packed", run(8))
    return made


@pytest.fixture
def made_runs(monkeypatch):
    """made_runs(results, options) makes what is missing, and lists the systems and their limits."""
    def make(results, *options, outcome=lambda: run(3)):
        def measure(system, load):
            calls.append((next(name for name in results.systems if results.systems[name] == system),
                          load.limits))
            return outcome()

        calls = []
        monkeypatch.setattr(command, "measure", measure)
        command.make_runs(results, [replace(JOBS, loads=[ONE])], command.parse_options(options))
        return calls
    return make


def test_a_model_charges_each_disk_and_direction_for_its_tighter_limit():
    scattered = Traffic(pages_read=3000, pages_written=999, read_requests=3000, write_requests=1000)
    in_order = Traffic(pages_read=10**4, pages_written=10**4, read_requests=9, write_requests=9)
    both = {"instructions": 10**9, "disks": [scattered, in_order]}
    assert seconds(both, "card") == pytest.approx(1 + 2 + 2 + 2.048 + 4.096)
    assert seconds(both, "ssd") == pytest.approx(1 + 0.2 + 0.02 + 0.1024 + 0.1024)


def test_each_model_has_its_own_best_linux_and_its_own_run_of_ebb(results):
    card, ssd = rows_of(results, JOBS, "card"), rows_of(results, JOBS, "ssd")
    assert (card[0].setup, ssd[0].setup) == ("packed", "plain")
    assert mean_and_worst(card, "linux") == pytest.approx((0.5, 2))
    assert mean_and_worst(ssd, "linux") == pytest.approx((0.5 ** 0.5, 1))


def test_a_figure_is_the_median_of_its_runs(results):
    results.add(ONE, "ebb-card", run(100))
    results.add(ONE, "ebb-card", run(4))
    assert rows_of(results, JOBS, "card")[0].ebb == 4


def test_the_report_marks_the_aims_that_were_missed(results):
    assert re.search(r"best Linux +\| +0.50 \| 2.00 \*\*\(aim 1.05\)\*\* "
                     r"\| 0.71 \*\*\(aim 0.7\)\*\* \| +1.00 \|", report(results, [JOBS]))


@pytest.mark.parametrize("bad, cause", [({"error": "a panic\nat length"}, "a panic"),
                                        (run(1, answer="wrong"), "its answer differs")])
def test_a_failed_run_is_published_and_leaves_no_mean(results, bad, cause):
    results.add(TWO, "ebb-card", bad)
    assert failures(results, [JOBS]) == [f"two on ebb-card: {cause}"]
    assert mean_and_worst(rows_of(results, JOBS, "card"), "linux") is None
    assert cause in summary(results, [JOBS], "chart.png")


def test_a_set_up_that_killed_the_job_has_lost_but_not_failed(open_results):
    results = open_results()
    results.add(ONE, "plain", run(5))
    results.add(ONE, "packed", run(1) | {"out_of_memory": True})
    assert rows_of(results, JOBS, "card")[0].linux == 5
    assert not failures(results, [JOBS]) and not results.lacks(JOBS, ONE, "packed", 1)


def test_a_load_that_counts_its_own_kills_has_not_lost(open_results):
    results = open_results()
    results.add(ONE, "ebb-card", run(5) | {"killed": 1.0})
    assert rows_of(results, JOBS, "card")[0].ebb == 5


def test_set_ups_that_were_not_tried_are_owned_up_to(results):
    assert "may be better" not in summary(results, [JOBS], "chart.png")
    more = replace(JOBS, rivals=(*JOBS.rivals, "untuned"))
    assert "Only 4 of the 6 pairs" in summary(results, [more], "chart.png")


def test_a_chart_needs_every_job(results, tmp_path):
    assert draw_chart(results, [JOBS], tmp_path / "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    more = replace(JOBS, loads=[ONE, Workload("three", ["third line"])])
    assert not draw_chart(results, [more], tmp_path / "chart.png")


@pytest.mark.parametrize("change, ebb_kept, linux_kept", [
    ({}, True, True), ({"image": b"another"}, False, True), ({"args": "vm.a=1"}, False, True),
    ({"ram": 1.1}, False, False), ({"qemu": "8.0"}, False, False)])
def test_a_stored_run_serves_until_what_it_depends_on_changes(
        results, open_results, change, ebb_kept, linux_kept):
    row = rows_of(open_results(**change), JOBS, "card")[0]
    assert (bool(row.ebb), bool(row.linux)) == (ebb_kept, linux_kept)


def test_a_workload_is_known_by_its_files_contents_and_not_their_place(tmp_path):
    def key(name, content):
        (tmp_path / name).write_text(content)
        return replace(ONE, files={"/bin/program": tmp_path / name}).key()

    assert key("here", "old") == key("there", "old") != key("here", "new")


def test_only_missing_runs_are_made_and_only_rivals_are_cut_off(open_results, made_runs):
    results = open_results()
    limit = pytest.approx(3 * 1.15)
    assert made_runs(results) == [
        ("ample", {}), ("ebb-card", {}), ("ebb-ssd", {}), ("plain", {}),
        ("packed", {"card": limit, "ssd": limit}), ("untuned", {})]
    assert not made_runs(results)
    assert made_runs(open_results(image=b"new"), "--ebb-only") == [
        ("ebb-card", {}), ("ebb-ssd", {})]


def test_a_set_up_that_loses_by_far_in_both_models_is_not_repeated(open_results, made_runs):
    results = open_results()
    results.add(ONE, "plain", run(3))
    results.add(ONE, "packed", run(4))
    repeated = [name for name, _ in made_runs(results, "--runs", "2")]
    assert repeated == ["ample", "ebb-card", "ebb-ssd", "untuned", "ebb-card", "ebb-ssd", "plain"]


def test_a_failed_run_is_tried_again_next_time(open_results, made_runs):
    def panic():
        raise GuestError("the kernel panicked")

    results = open_results()
    made_runs(results, "--ebb-only", outcome=panic)
    assert len(failures(results, [JOBS])) == 3
    made_runs(results, "--ebb-only")
    assert not failures(results, [JOBS])


def test_tuning_skips_the_held_out_jobs_unless_they_are_named():
    def names(*options):
        sections = command.chosen_sections(command.parse_options(options))
        return [load.name for section in sections for load in section.loads]

    assert names("--sections", "more-jobs") == ["lua", "cjpeg", "ld", "fzy"]
    assert names("--sections", "more-jobs", "--ebb-only") == ["lua", "cjpeg", "ld"]
    assert names("--loads", "fzy", "--ebb-only") == ["fzy"]


@pytest.mark.parametrize("make", [inputs.revisions, inputs.events, inputs.photo, inputs.shop])
def test_an_input_is_the_same_every_time(make, tmp_path):
    def contents(name):
        (tmp_path / name).mkdir()
        make(tmp_path / name, 600)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    first = contents("first")
    assert first and all(first.values()) and first == contents("second")


@pytest.mark.parametrize("option", ["--ebb-only", "--throttle", "--loads=gm", "--ram=2"])
def test_a_part_of_the_jobs_or_an_altered_run_cannot_be_published(option, capsys):
    with pytest.raises(SystemExit):
        command.parse_options(["--publish", option])
    assert "can be published" in capsys.readouterr().err
