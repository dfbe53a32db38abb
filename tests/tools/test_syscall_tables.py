"""The tables of posix/syscall, against the names that Linux's headers give the numbers."""

import re
from pathlib import Path

from harness import BUILD

SOURCES = Path(__file__).parents[2] / "posix/syscall"

# 32-bit calls that are another form of a 64-bit one, where a suffix does not say so.
FORMS = dict(
    _llseek="lseek", _newselect="pselect6", access="faccessat", arm_fadvise64_64="fadvise64",
    chmod="fchmodat", chown32="fchownat", creat="openat", dup2="dup3",
    epoll_create="epoll_create1", epoll_wait="epoll_pwait", eventfd="eventfd2", fork="clone",
    fstatat64="newfstatat", futimesat="utimensat", getpgrp="getpgid", lchown32="fchownat",
    link="linkat", lstat64="newfstatat", mkdir="mkdirat", mknod="mknodat", mmap2="mmap",
    open="openat", pause="rt_sigsuspend", pipe="pipe2", poll="ppoll", readlink="readlinkat",
    recv="recvfrom", rename="renameat", rmdir="unlinkat", send="sendto", sigreturn="rt_sigreturn",
    stat64="newfstatat", symlink="symlinkat", ugetrlimit="getrlimit", unlink="unlinkat",
    utimes="utimensat", vfork="clone")


def read_names():
    """The names by number, for 64 bits and for 32."""
    tables = (BUILD / "syscall_names.c").read_text().split("};")[:2]
    return [{int(number): name for number, name in re.findall(r'(\d+)\)?\] = "(\w+)"', table)}
            for table in tables]


def read_rows():
    text = "".join(path.read_text() for path in SOURCES.glob("*.c"))
    return re.findall(r"SYSCALL(?:_NO_RESTART)?\((\w+), (\w+),", text)


def wide_form(name, wide_names):
    if name in wide_names:
        return name
    return FORMS.get(name) or re.sub(r"(_time64|64|32)$", "", name)


def test_32_bit_programs_have_every_form_of_every_call_that_64_bit_ones_have():
    wide, narrow = read_names()
    rows = read_rows()
    have_wide = {wide[int(number)] for number, _ in rows if number.isdigit()}
    have_narrow = {narrow[int(number)] for _, number in rows if number.isdigit()}
    assert len(have_wide) > 150 and set(FORMS) <= set(narrow.values())

    # No C library for the EABI uses those with ids of 16 bits, or the first struct stat.
    obsolete = {name for name in narrow.values() if f"{name}32" in narrow.values()} | {"fstat"}
    wanted = {name for name in narrow.values() if wide_form(name, wide.values()) in have_wide}
    assert have_narrow == wanted - obsolete
    assert have_wide == {wide_form(name, wide.values()) for name in have_narrow}


def test_the_two_numbers_of_a_row_are_the_same_call():
    wide, narrow = read_names()
    for number, number_32 in read_rows():
        if number.isdigit() and number_32.isdigit():
            assert wide[int(number)] == wide_form(narrow[int(number_32)], wide.values())
