"""Fixtures for every test that boots a guest."""

import pytest

from harness import Ebb, Linux, Machine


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
