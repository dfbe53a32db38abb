"""Fixtures for every test that boots a guest, and the count that ends a run."""

import pytest

from harness import Ebb, Linux, Machine
from harness.machine import qemu_has


@pytest.fixture
def guests():
    """Closes a test's guests when it ends. pytest shows their consoles if it failed."""
    started = []
    yield started
    for guest in started:
        guest.close()
        print(guest.transcript[-20000:])


@pytest.fixture
def boot(guests):
    """boot(**settings) starts Ebb on a Machine with those settings and waits for its prompt."""
    def start(wait=True, **settings):
        if settings.get("board") == "raspi4b" and not qemu_has("raspi4b"):
            pytest.skip("this QEMU has no raspi4b; Debian 13's has")
        guests.append(Ebb(Machine(**settings), wait=wait))
        return guests[-1]
    return start


@pytest.fixture
def boot_linux(guests):
    """The same for Debian's Linux, the oracle."""
    def start(fat=False, **settings):
        guests.append(Linux(Machine(**settings), fat=fat))
        return guests[-1]
    return start


def pytest_unconfigure(config):
    """Prints `N passed, N failed` after pytest's own summary, counting each cmocka case."""
    terminal = config.pluginmanager.get_plugin("terminalreporter")
    if not terminal or config.option.collectonly or hasattr(config, "workerinput"):
        return

    passed = failed = 0
    for outcome, one_case in ("passed", (1, 0)), ("failed", (0, 1)), ("error", (0, 1)):
        for report in terminal.stats.get(outcome, []):
            cases = dict(getattr(report, "user_properties", [])).get("cases", one_case)
            passed += cases[0]
            failed += cases[1]
    terminal.write_line(f"{passed} passed, {failed} failed")
