"""Debian's programs on ordinary data, which packs well: the loads on which zram is the rival."""

from typing import NamedTuple

from .systems import Setup, Size
from .workloads import SCRIPTS, Workload

# Small, because packing takes many instructions. So that fixed costs do not sink Linux, it has
# this many free after zram is set up.
PAGES = 6000
# Room for Linux and for the largest program's files besides.
MEMORY_MIB = 144

MODERATE, HEAVY = 1.6, 2.7


class Program(NamedTuple):
    """A program, and a script that builds data of a chosen size and then works on it."""

    name: str
    package: str
    script: str
    line: str  # with places for the script and the number of records
    records_a_page: float  # as measured, by the growth of the peak resident size


PROGRAMS = [
    Program("sqlite3", "sqlite3", "parcels.sql",
            "sqlite3 -bail :memory: 'PRAGMA temp_store = MEMORY' "
            "'.parameter set $rows {records}' '.read {script}'", 10.3),
    Program("lua5.4", "lua5.4", "world.lua", "lua5.4 {script} {records}", 0.476),
    Program("perl", "perl-base", "mailbox.pl", "perl {script} {records}", 6.2),
    Program("python3", "python3-minimal", "readings.py", "python3 -S {script} {records}", 7.0),
]


def names_at(times_ram: float) -> list[str]:
    """The names of the workloads whose data is that large."""
    return [_name(program, times_ram) for program in PROGRAMS]


def ordinary_programs(setup: Setup) -> list[Workload]:
    """Each program at both sizes."""
    size = Size(MEMORY_MIB, PAGES // setup.shrink, exact=True)
    return [_workload(program, times_ram, size)
            for times_ram in (HEAVY, MODERATE) for program in PROGRAMS]


def _name(program: Program, times_ram: float) -> str:
    return f"{program.name}-{times_ram}x"


def _workload(program: Program, times_ram: float, size: Size) -> Workload:
    script = f"/bench/{program.script}"
    records = round(times_ram * size.pages * program.records_a_page)
    line = program.line.format(script=script, records=records)
    return Workload(_name(program, times_ram), [line], (program.package,),
                    {script: SCRIPTS / program.script}, size=size)
