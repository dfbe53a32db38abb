"""What vmstat, why, ps, top and time say of a program that thrashes, and of one that does not."""

import re

# The pool holds all that does not fit, so no program waits for a disk.
THRASHER = "memload uniform --size 30M --packing 4 --references"
MACHINE = dict(args="vm.pages=4096 vm.disk=card", count_instructions=True)


def number(pattern, text):
    return float(re.search(pattern, text, re.MULTILINE)[1])


def columns(table):
    """The last row of a table, by its headings."""
    heading, *_, row = table.replace("\x1b[K", "").strip().splitlines()
    assert max(len(heading), len(row)) <= 80
    return dict(zip(heading.split(), row.split(), strict=True))


def test_thrashing_in_the_pool_shows_as_stall_and_traffic_and_has_a_cause(boot):
    ebb = boot(**MACHINE)
    ebb.run(f"{THRASHER} 100000000 &")
    ebb.wait_until(lambda counters: counters["pool_loads"] > 1000)

    row = columns(ebb.run("vmstat 0.05 2"))
    assert int(row["stall"][:-1]) > 75, "the laundry's packing counts, and not only unpacking"
    assert int(row["pool/s"]) > int(row["fault/s"]) > 100 * int(row["in/s"])
    screen = ebb.run("top 0.05 1")
    assert number(r"stall (\d+)%", screen) > 50
    process = columns(screen[screen.index("  PID"):screen.rindex("\x1b[J")])
    assert int(process["MAJOR"]) < 1000 < int(process["FAULTS"])
    assert int(columns(ebb.run("ps"))["FAULTS"]) >= int(process["FAULTS"])
    full_us = number(r"^full .*total=(\d+)", ebb.run("cat /proc/pressure/memory"))
    assert full_us * 1000 > ebb.vmstat()["stall_ns"] / 2

    answer = ebb.run("why")
    assert "is thrashing" in answer and "memload (pid 2) causes 100%" in answer
    assert "The compressed pool holds" in answer and "No swap is in use" not in answer
    shares = [int(share) for share in re.findall(r"(\d+)% would go", answer)]
    assert 10 < shares[0] < shares[1] < 75 < shares[2] <= 100
    assert len(answer.splitlines()) < 24 and max(map(len, answer.splitlines())) <= 80
    counters = ebb.vmstat()
    assert abs(counters["avoidable_50_percent"] - shares[1]) < 10

    # The machine's troubles are not those of a command that takes no part in them.
    assert number(r"(\d+) unpacked", ebb.run("time memload verify --size 12K")) < 30


def test_time_reports_what_a_command_cost_and_passes_its_status_on(boot):
    ebb = boot(**MACHINE)
    small = ebb.run("time memload verify --size 2M")
    assert 2 <= number(r"^peak +([\d.]+) MiB", small) < 2.5
    assert number(r"^stall +([\d.]+) s", small) == 0 and " 0 refaults" in small
    assert re.search("not slowing(.|\n)*would not have helped", ebb.run("why"))

    before = ebb.vmstat()
    large = ebb.run(f"time {THRASHER} 5000")
    after = ebb.vmstat()
    grown = {name: after[name] - before[name] for name in ("faults", "pool_loads", "pool_stores")}
    assert number(r"^stall .* (\d+)%", large) > 50
    assert number(r"(\d+) unpacked", large) == grown["pool_loads"] > 2000
    assert number(r"(\d+) packed", large) == grown["pool_stores"]
    assert 0 <= grown["faults"] - number(r"^faults +(\d+)", large) < 10

    assert ebb.attempt("time nonesuch").status == 127
    status, output = ebb.attempt("time memload --nonsense")
    assert status == 2 and "usage: time" not in output
    for line in ("time", "time time ps", "time demo &"):
        assert ebb.attempt(line).status != 0


def test_why_and_time_tell_a_ceiling_from_a_shortage_of_ram(boot):
    ebb = boot()
    ebb.run("limit --max 1M memload uniform --size 4M --writes 100 --passes 1000000 &")
    ebb.wait_until(lambda counters: counters["refaults"] > 1000)
    answer = ebb.run("why")
    assert "under a ceiling of 1.0 MiB" in answer and "for a ceiling" in answer
    ebb.run("kill 2")
    timed = ebb.run("time limit --max 1M memload uniform --size 2M")
    for report in (answer, timed):
        assert number(r"(\d+)% were under a ceiling", report) > 90 and "would go" not in report
