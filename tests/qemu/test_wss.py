"""`wss`, on a program that has 12 MiB and uses the first."""

import re

import pytest

from harness import BUILD

HOT_SPOT = BUILD / "user/tests/linux/hot_spot"


def start_hot_spot(boot, **settings):
    ebb = boot(programs=[HOT_SPOT], **settings)
    ebb.start("hot_spot &")
    ebb.expect("filled")
    ebb.send("\r")
    ebb.wait_for_prompt()
    return ebb


def measure(ebb):
    """The KiB that it used, and the picture of its large region."""
    output = ebb.run("wss 2")
    assert all(len(line) < 80 for line in output.splitlines())
    return (int(re.match(r"wss: (\d+) KiB", output)[1]),
            re.search(r" 12\.0 MiB .*\[(.*)\]", output)[1])


@pytest.mark.parametrize("cpu", ["cortex-a53", "cortex-a76"])
def test_wss_finds_the_hot_megabyte_with_emulated_and_with_hardware_flags(boot, cpu):
    ebb = start_hot_spot(boot, cpu=cpu)
    kib, picture = measure(ebb)
    assert 1024 <= kib <= 1300
    assert re.fullmatch(r"###[#+]\.{36}", picture)
    assert ebb.vmstat()["page_outs"] == 0


def test_wss_finds_it_under_pressure_and_draws_what_is_packed_and_swapped(boot):
    ebb = start_hot_spot(boot, args="vm.pages=1536 vm.disk=card")
    kib, picture = measure(ebb)
    assert 1024 <= kib <= 1300
    assert picture.startswith("###") and "p" in picture and "s" in picture
    ebb.run("vmcheck")


def test_wss_says_what_is_wrong_and_heeds_ctrl_c(boot):
    ebb = boot()
    assert ebb.attempt("wss 77") == (1, "wss: 77: no such process\n")
    for line in ("wss", "wss x", "wss 2 0", "wss 2 1 1"):
        assert ebb.attempt(line).status == 2
    assert "it ended meanwhile" in ebb.attempt(
        "memload verify --size 64K --hold 1 --quiet & wss 2 3").output

    ebb.start("memload verify --size 64K --hold 600 --quiet & wss 3 600")
    ebb.expect("memload")
    ebb.send("\x03")
    ebb.wait_for_prompt()
