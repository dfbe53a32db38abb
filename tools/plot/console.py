"""Finds JSON in a log, as a terminal has saved it."""

import re

TERMINAL_CODES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
# Starts of lines such as "[2026-12-20 10:00:09] ", "[  12.345678] ", "Dec 20 10:00:09 " and
# "10:00:09.123 -> ". A piece of a sample has no brackets or spaces, and no such run of colons.
TIME_STAMP = re.compile(r"""^[ \t]*(?:
      \[[\w :.,/+-]{1,48}\]
    | (?:[A-Za-z]{3}[ ]){0,2}(?:[ 0-9./-]{1,10}[ T])?
      [0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?(?:Z|[+-][0-9:]{4,5})?:?(?:[ ]->)?(?=\s)
    )""", re.MULTILINE | re.VERBOSE)
SPACES_AND_CONTROLS = dict.fromkeys(range(ord(" ") + 1))


def plain_text(log: bytes) -> str:
    """Reduce a log to one line of ASCII.

    Samples are ASCII, so this reads UTF-8, UTF-16 and any code page alike, and it rejoins the
    samples that a terminal has wrapped and time-stamped.
    """
    text = log.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", errors="ignore")
    return TIME_STAMP.sub("", TERMINAL_CODES.sub("", text)).translate(SPACES_AND_CONTROLS)
