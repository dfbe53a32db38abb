"""ebb-replay reads traces as courses, spreadsheets, Valgrind, textbooks and Windows write them."""

import bz2
import gzip
import json
import lzma
import random
import struct
import subprocess

import pytest

from harness import BUILD

rng = random.Random(1)
REFERENCES = [(rng.choice("RW"), rng.randrange(200)) for _ in range(1000)]
STRING = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1]


def run(trace, *options, path="-"):
    return subprocess.run([BUILD / "host/ebb-replay", "--json", "--baselines", "--stats",
                           "--frames", "64", *options, path], capture_output=True, timeout=60,
                          input=trace.encode() if isinstance(trace, str) else trace)


def replay(trace, *options, path="-"):
    done = run(trace, *options, path=path)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def spell(line, head="", base=0x3140_0000):
    """The references, each in the format of `line`. An address is some word of its page."""
    return head + "".join(
        line.format(n=n, op=op, page=page, word={"R": "read", "W": "Write"}[op], flag=op == "W",
                    lackey={"R": ["I ", " L"], "W": [" S", " M"]}[op][n % 2],
                    label={"R": "02", "W": "11"}[op][n % 2],
                    address=base + page * 4096 + rng.randrange(512) * 8) + "\n"
        for n, (op, page) in enumerate(REFERENCES))


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True, timeout=60).stdout


CLEAN = spell("{op} {page}")


@pytest.mark.parametrize("head, line", [
    ("# a comment\n\n", "{page} {op} # and another"), ("", "{op},0x{page:X}"), ("", "{op}{page}"),
    ("op,page\n", "{op},{page}"), ("", "{word};{page}.0;;"),
    ('"Page Number";"Time";"R/W"\n', '"{page}";"w; # 7";"{op}"'),
    ("time,vpn,is_write\n", "{n}.5,{page},{flag}"), ("time  op  page\n", "{n}  {op}\t{page}"),
    ("| op | page |\n|---|---|\n", "| {op} | {page} |"),
    ("", "{op}: {page}"), ("Type\tAddress (hex)\tSize\n", "{op}\t{address:x}\t8"),
    ("\ufeff==7== Command: ./a.out\n==7== \n", "{lackey} {address:08x},8"),
    ("", "{lackey} {address:08x},8"),
])
def test_a_notation_gives_what_the_plain_one_does(head, line):
    done = run(spell(line, head))
    assert (done.stdout, done.stderr) == (run(CLEAN).stdout, b"")


@pytest.mark.parametrize("name, suffix, line", [
    ("dinero", "din", "{label} {address:x} a comment"), ("dinero", "DIN", "{op} {address:x} 8"),
    ("msr", "msr", "{n},hm,0,{word},{address},8,77"),
    ("msr", "msr.csv", "{n};hm;0;{word};{address};8;77"),
])
def test_a_format_is_stated_by_name_or_by_suffix(tmp_path, name, suffix, line):
    path = tmp_path / f"trace.{suffix}.gz"
    path.write_bytes(gzip.compress(spell(line).encode()))
    assert replay(spell(line), "--format", name) == replay("", path=path) == replay(CLEAN)
    assert replay("", "--column", "2", path=path) == replay(CLEAN)


def requests(*objects):
    return b"".join(struct.pack("<IQIq", 0, number, size, -1) for number, size in objects)


@pytest.mark.parametrize("trace, options, plain", [
    ("op,addr,size\nW,8192,8192\nR,12287,2\nR,0,0\n", "", "W2 W3 R2 R3 R0"),
    ("op,page,npages\nW,5,3\nR,6,1\n", "", "W5 W6 W7 R6"),
    ("W;5;4097\n", "--header op;page;bytes", "W5 W6"),
    (" S 00001ffc,8\nI  00002000,4\n", "", "W1 W2 R2"),
    ("w 1ff8 10\ni 2000 4\n", "--format dinero", "W1 W2 R2"),
    ("3 1000\nm 2000 4\n1 1000\n", "--format dinero", "R1 R2 W1"),
    ("10 3 0 0\n11 1 0 1\n", "--format arc", "10 11 12 11"),
    ("1,a,0,Write,0,8192,9\n2,a,1,Read,0,512,9\n3,a,0,Read,4096,512,9\n", "--format msr",
     "W0 W1 R7 R1"),
    ("pid,op,page\n1,W,5\n2,R,5\n1,R,5\n", "", "W0 R1 R0"),
    (requests((2**63, 4097), (7, 100), (8, 0), (2**63, 10)), "--format oracleGeneral", "1 2 0 1"),
    ("obj_id,obj_size\n9,4097\n10,1\n9,1\n", "", "1 2 3 1"),
    ("op,page,npages\nW,5,1000000000000\n", "--first 2", "W5 W6"),
])
def test_an_access_refers_to_each_page_that_it_covers(trace, options, plain):
    sizes = "--frames", "1,2,3"
    assert replay(trace, *options.split(), *sizes) == replay(plain, *sizes)


def test_pages_may_be_scattered_over_all_addresses():
    trace = "".join(f"W {page << 30}\n" for page in range(10_000))
    assert replay(trace, "--unit", "page")["pages"] == 10_000


@pytest.mark.parametrize("encoding, options", [
    ("utf-8", []), ("utf-8-sig", []), ("utf-16", []), ("utf-32", []),
    ("utf-16-be", ["--encoding", "UTF-16BE"]), ("cp1252", ["--encoding", "cp1252"]),
])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(encoding, options, line_end):
    text = spell("{op}\u00a0{page}", "# caf\u00e9\n").replace("\n", line_end)
    assert replay(text.encode(encoding), *options) == replay(CLEAN)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress, zstd])
def test_a_compressed_trace_is_read_whole_or_refused(pack):
    text = CLEAN.encode("utf-16")
    packed = pack(text[:999]) + pack(text[999:])
    assert replay(packed) == replay(CLEAN)
    assert b"damaged or truncated" in run(packed[:-1]).stderr


def test_a_gzip_file_that_fails_its_checksum_is_refused():
    done = run(gzip.compress(b"R 1\nR 2\n", compresslevel=0).replace(b"R 2", b"R 3"))
    assert done.returncode == 1 and b"damaged or truncated" in done.stderr


def test_a_trace_that_unpacks_without_end_is_refused_but_its_start_can_be_had():
    packed = zstd(b"R 1\n" * (1 << 18)) * 100_000
    done = run(packed)
    assert done.returncode == 1 and b"too large" in done.stderr
    assert replay(packed, "--first", "5")["references"] == 5


@pytest.mark.parametrize("line, base", [
    ("{op} {address:#x}", 0x40_0000), ("{op} {address}", 0), ("{op} {page:#x}000", 0),
    ("{op} {address:#x}", 0x7ffd_0000_0000),
])
def test_numbers_that_may_be_addresses_need_a_unit(line, base):
    trace = spell(line, base=base)
    done = run(trace)
    assert done.returncode == 1 and b"pages or byte addresses?" in done.stderr
    assert replay(trace, "--unit", "byte") == replay(CLEAN)
    assert replay(trace, "--unit", "page")["pages"] == len(set(trace.split()) - {"R", "W"})


@pytest.mark.parametrize("numbers, status, message", [
    (range(0, 4000, 8), 0, None), (range(5000), 0, "taking the numbers for pages"),
    (rng.sample(range(1 << 16), 500), 1, "pages or byte addresses?"),
    (range(0x7ffd_0000, 0x7ffd_1000), 1, "pages or byte addresses?"),
])
def test_only_numbers_that_cannot_be_addresses_are_pages_in_silence(numbers, status, message):
    done = run("".join(f"W {number}\n" for number in numbers))
    assert done.returncode == status
    assert message in done.stderr.decode() if message else not done.stderr


@pytest.mark.parametrize("text", [
    ",".join(map(str, STRING)), str(STRING),
    "Pages\n" + " ".join(map(str, STRING[:12])) + "\n" + " ".join(map(str, STRING[12:])),
])
def test_a_reference_string_gives_the_textbooks_counts(text):
    results = replay(text, "--frames", "3")
    assert (results["optimum"]["faults"], results["lru"]["faults"]) == (9, 12)


def test_options_settle_what_a_trace_leaves_open():
    assert replay(spell("{address:x} {op}"), "--hex", "--unit", "byte") == replay(CLEAN)
    assert replay("1 2\n3 4\n", "--column", "all")["pages"] == 4
    assert replay("10\n0x10\n", "--hex")["pages"] == 1
    assert replay("010\n0xa\n")["pages"] == 1


@pytest.mark.parametrize("trace, options, note", [
    (f"A page trace\n{CLEAN}", "", ":1: taking this line for a title"),
    (spell("{op};{page}", "Run 3 of 2026\n;;\nop;page\n"), "", ":1: taking this line for a title"),
    (f"{CLEAN}R ", "", ":1001: leaving out"),
    (f"#N/A\n#R 1\n{CLEAN}", "", ":2: taking what follows # for a comment"),
    (spell("#DIV/0!,{op},{page}", "time,op,page\n"), "", ":2: taking this line for a row"),
    (spell("{op},{page},red", "op,page,colour\n"), "", "column 'colour' is not used"),
    (spell("{n} {op} {page} 8"), "--column 3", ":1: ignoring the other fields"),
    ("#x\n".join(CLEAN.splitlines() + [""]), "", "and 995 more such lines"),
], ids=range(8))
def test_whatever_is_left_out_or_in_doubt_is_noted(trace, options, note):
    done = run(trace, *options.split())
    assert done.stdout == run(CLEAN).stdout and note in done.stderr.decode()


def test_joined_tables_may_repeat_their_header():
    assert replay("op,page\nW,1\nop,page\nR,1\n") == replay("W1 R1")


@pytest.mark.parametrize("trace, message", [
    ("R 1\r\nX 2\r\n", ":2: expected R or W and a page number; or give --format: 'X 2'"),
    ("X 2\nR 1\n", ":1: expected"), ("R -1\n", ":1: expected"), ("R 1\nW\nR 2\n", ":2: expected"),
    ("R 99999999999999999999\n", ":1: a number must be"), ("R 1.000\n", ":1: a number must be"),
    ("R,NaN\nR,1\n", ":1: expected"), ("pid,page\n,1\n", ":2: expected a number or a name"),
    ("page,pid\n1,#N/A\n", ":2: expected a number"), ("op,page\nR,3.75E+02\n", "in digits alone"),
    ("Frames: 3\n1 2 3 4 5 6 7 8\n", ":1: expected"), ("no trace\n" * 99, "expected R or W"),
    ("op,addr,size\nR,,8\n", ":2: expected"), ("op,page\n1,12\n", ":2: expected R or W"),
    ("op,page\n==1==,2\n", ":2: expected R or W"),
    ("op,page\nR,1,234\n", ":2: more cells"), ("page\nNaN\n1\n", ":2: expected"),
    ("op,addr,size\nR,8\n", ":2: expected a size"), ("op,page,size\nR,1,8\n", "in what unit?"),
    ("addr,Size (KB)\n0,8\n", "in what unit?"), ("page,what\n1,W\n", ":2: a write in a column"),
    ("op,page,page\nR,1,2\n", ":1: two columns say the same"),
    ("addr,size\n0xffffffffffffffff,2\n", "past the last address"),
    ("page,npages\n0,1000000000000\n", "too many references"),
    ("R 12 8\n", "--header"), ("0,12\n1,13\n", "several numbers"), ("ff\n1\n2\n", "--hex"),
    ("1\n2\n3\n1e3\n5\n", ":4: a letter in a decimal number"),
    ("# nothing\n", "no references"), ("", "no references"),
    (b"\x7fELF\2\1\1\0", "not plain text"), ("R 1\n".encode("utf-16-le"), "--encoding"),
])
def test_what_is_wrong_or_ambiguous_is_named(trace, message):
    done = run(trace)
    assert done.returncode == 1 and message in done.stderr.decode()


@pytest.mark.parametrize("trace, options, message", [
    ("0 10\n4 0\n", "--format dinero", ":2: expected a label"),
    ("10 3\n", "--format arc", ":1: fewer cells"),
    (requests((1, 1), (2, 1))[:-1], "--format oracleGeneral", "last record is incomplete"),
    ("1,2\n", "--format table", "names no column"), ("1\n", "--format x", "no such format"),
    ("1\n", "--encoding x", "cannot decode it"),
])
def test_what_does_not_fit_the_stated_format_is_named(trace, options, message):
    done = run(trace, *options.split())
    assert done.returncode == 1 and message in done.stderr.decode()


def test_a_file_that_cannot_be_read_is_not_taken_for_a_short_one(tmp_path):
    assert b"Is a directory" in run("", path=tmp_path).stderr


def test_freed_pages_give_up_their_frames_and_start_afresh():
    def traffic(trace):
        done = subprocess.run([BUILD / "host/ebb-replay", "--json", "--stats", "--frames", "200",
                               "-"], input=trace, text=True, capture_output=True, timeout=60)
        assert done.stderr == ""
        result = json.loads(done.stdout)
        return result["references"], {
            (result[name]["page_ins"], result[name]["page_outs"], result[name]["faults"])
            for name in ("optimum", "lru", "s3-fifo", "adaptive", "classic", "clock")}

    bases = [9_000_000, 9_100_000, 9_200_000] * 2
    trace = "# unit: page\n" + "".join(
        "".join(f"W {base + page}\n" for page in range(100)) + f"F {base} 4096\n" for base in bases)
    assert traffic(trace) == (600, {(0, 0, 600)})
    assert all(page_outs > 0 for _, page_outs, _ in traffic(trace.replace("F", "# F"))[1])
    assert b"how many pages to free" in run("W 1\nF 1 4097\n").stderr
