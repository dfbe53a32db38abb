"""ebb-replay reads traces as courses, spreadsheets, Valgrind, textbooks and Windows write them."""

import bz2
import gzip
import json
import lzma
import random
import subprocess

import pytest

from harness import BUILD

rng = random.Random(1)
REFERENCES = [(rng.choice("RW"), rng.randrange(200)) for _ in range(1000)]
STRING = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1]


def run(trace, *options):
    return subprocess.run([BUILD / "host/ebb-replay", "--json", "--baselines", "--stats",
                           "--frames", "64", *options, "-"], capture_output=True, timeout=60,
                          input=trace.encode() if isinstance(trace, str) else trace)


def replay(trace, *options):
    done = run(trace, *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def spell(line, head="", base=0x3140_0000):
    """The references, each in the format of `line`. An address is some word of its page."""
    return head + "".join(
        line.format(n=n, op=op, page=page, word={"R": "read", "W": "Write"}[op], flag=op == "W",
                    lackey={"R": ["I ", " L"], "W": [" S", " M"]}[op][n % 2],
                    address=base + page * 4096 + rng.randrange(512) * 8) + "\n"
        for n, (op, page) in enumerate(REFERENCES))


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True, timeout=60).stdout


CLEAN = spell("{op} {page}")


@pytest.mark.parametrize("head, line", [
    ("# a comment\n\n", "{page} {op} # and another"), ("", "{op},0x{page:X}"), ("", "{op}{page}"),
    ("op,page\n", "{op},{page}"), ("", "{word};{page}.0;;"),
    ('sep=;\nRun 3 of 2026\n;;\n"Page Number";"Note";"R/W"\n', '"{page}";"w; 7";"{op}"'),
    (",time,vpn,is_write\n", "{n},{n}.5,{page},{flag}"), ("n  op  page\n", "{n}  {op}\t{page}"),
    ("| op | page |\n|---|---|\n", "| {op} | {page} |"), ("", "{op}: {page}"),
    ("Type\tAddress (hex)\tSize\n", "{op}\t{address:x}\t8"),
    ("\ufeff==7== Command: ./a.out\n==7== \n", "{lackey} {address:08x},8"),
])
def test_a_notation_gives_what_the_plain_one_does(head, line):
    done = run(spell(line, head))
    assert (done.stdout, done.stderr) == (run(CLEAN).stdout, b"")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
                                      "utf-32-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(encoding, line_end):
    text = spell("{op}\u00a0{page}", "# caf\u00e9\n").replace("\n", line_end)
    assert replay(text.encode(encoding)) == replay(CLEAN)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress, zstd])
def test_a_compressed_trace_is_read_whole_or_refused(pack):
    text = CLEAN.encode("utf-16")
    packed = pack(text[:999]) + pack(text[999:])
    assert replay(packed) == replay(CLEAN)
    assert b"damaged or truncated" in run(packed[:-1]).stderr


def test_a_trace_that_unpacks_without_end_is_refused_but_its_start_can_be_had():
    packed = zstd(b"R 1\n" * (1 << 18)) * 100_000
    done = run(packed)
    assert done.returncode == 1 and b"too large" in done.stderr
    assert replay(packed, "--first", "5")["references"] == 5


@pytest.mark.parametrize("line, base", [
    ("{op} {address:#x}", 0x40_0000), ("{op} {address}", 0), ("{address:x} {op}", 0x3140_0000),
    ("{op} {address:#x}", 0x7ffd_0000_0000), ("{op} {page:#x}000", 0),
])
def test_byte_addresses_are_recognised_and_said_to_be(line, base):
    trace = spell(line, base=base)
    assert replay(trace) == replay(CLEAN)
    assert b"for byte addresses" in run(trace).stderr
    assert replay(trace, "--unit", "page")["pages"] == len(set(trace.split()) - {"R", "W"})


@pytest.mark.parametrize("pages, is_doubtful", [
    (range(0x7_f000_0000, 0x7_f000_0100), False), (range(0, 4000, 8), False),
    (range(0, 400_000, 512), True), (rng.sample(range(1 << 20), 500), True),
])
def test_sparse_or_high_pages_stay_pages(pages, is_doubtful):
    trace = "".join(f"W {page:#x}\n" for page in pages) * 2
    assert replay(trace)["pages"] == len(pages)
    assert (b"--unit byte" in run(trace).stderr) == is_doubtful


@pytest.mark.parametrize("text", [
    ",".join(map(str, STRING)), f"Reference string: {STRING}", " -> ".join(map(str, STRING)) + ".",
    "Pages\n" + " ".join(map(str, STRING[:12])) + "\n" + " ".join(map(str, STRING[12:])),
])
def test_a_reference_string_gives_the_textbooks_counts(text):
    results = replay(text, "--frames", "3")
    assert (results["optimum"]["faults"], results["lru"]["faults"]) == (9, 12)


def test_options_settle_what_a_trace_leaves_open():
    assert replay(spell("{n} {op} {page} 8"), "--column", "3") == replay(CLEAN)
    assert replay("1 2\n3 4\n", "--column", "all")["pages"] == 4
    assert replay("10\n0x10\n", "--hex")["pages"] == 1
    assert replay("010\n0xa\n")["pages"] == 1


@pytest.mark.parametrize("title", ["A page trace", "Zugriff;Seite"])
def test_a_title_or_an_unknown_header_is_skipped_with_a_note(title):
    done = run(f"{title}\n{CLEAN}")
    assert done.stdout == run(CLEAN).stdout and b":1: taking this line for a title" in done.stderr


def test_a_recording_that_was_stopped_loses_only_its_last_line():
    assert replay(CLEAN + "R ") == replay(CLEAN)
    assert b":1001: leaving out" in run(CLEAN + "R ").stderr


@pytest.mark.parametrize("trace, message", [
    ("R 1\r\nX 2\r\n", ":2: expected R or W and a page number: 'X 2'"),
    ("X 2\nR 1\n", ":1: expected"), ("R -1\n", ":1: expected"), ("R 1\nW\nR 2\n", ":2: expected"),
    ("R 99999999999999999999\n", ":1: expected"), ("R 1.000\n", ":1: expected"),
    ("Frames: 3\n1 2 3 4 5 6 7 8\n", ":1: expected"), ("no trace\n" * 99, ":1: expected"),
    ("op,page,size\nR,,8\n", ":2: expected"), ("op,page\n1,12\n", ":2: expected"),
    ("op,page\nR,1,234\n", ":2: expected"), ("page\nNaN\n1\n", ":2: expected"),
    ("R,n/a\nR,1\n", ":1: expected"),
    ("5 R 12\n", "--column"), ("0,12\n1,13\n", ":1: several numbers"),
    ("1\n2\n3\n1e3\n5\n", ":4: a letter among decimal numbers"),
    ("# nothing\n", "no references"), (b"\x7fELF\2\1\1\0", "not plain text"),
    (b"PK\3\4", "save it as CSV"),
])
def test_what_is_wrong_or_ambiguous_is_named(trace, message):
    done = run(trace)
    assert done.returncode == 1 and message in done.stderr.decode()
