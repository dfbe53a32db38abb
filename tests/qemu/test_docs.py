"""The manual is true: commands print what it shows, its links lead somewhere, and it lacks no name.

Each code block with lines at the `ebb> ` prompt gets a fresh machine like that of `make run`. A
block that needs another says so in a line `$ make run VARIABLE=...`, or in an HTML comment just
above it that holds the same words. A block marked `console` has commands for the host.

A command must print the lines that follow it, where `...` stands for any lines. Only what gauges
and loads measure may differ.
"""

import re
import shlex
import subprocess
import time

import pytest

from harness import ROOT, TEST_PACKAGES, Disk, fat_image, root_image, swap_image
from harness.guest import TIMEOUT_SECONDS

BAD_USAGE, NOT_FOUND = 2, 127
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_BLOCK = re.compile(r"(?:<!--[^\n]*-->\n+)?^```.*?^```", re.MULTILINE | re.DOTALL)
ENDLESS = re.compile(r"\b(top( [\d.]+)?|vmstat( -j)? [\d.]+)$")

# Commands that only look, and can be repeated until a background job has got far enough.
GAUGES = r"(free|latency|limit$|pmap|ps|swapinfo|top|usecounts|vmstat|why|wss)\b"
MEASURES = re.compile(rf"\b({GAUGES}|(demo|memload|selftest|time|trace)\b)")
QUANTITY = re.compile(r"-*\b\d[\d.]*( ?([KMG]i)?B| [mun]?s|[kM])?\b-*")
PICTURE = re.compile(r"\[[ #|+.ps]+\]")
# Not measured, even there: the sizes of the machine and the load, verdicts, and an unwritten disk.
STEADY = re.compile(r"(?:memory|cores|cpus|of) ([\d.]+)(?: MiB|,|  | slots| pages ok)"
                    r"|([\d.]+) (?:MiB of memory|ok|failed|skipped)|(0) B +\d+ +\d+$")


def blocks_with(pattern):
    for page in PAGES:
        text = page.read_text()
        for block in CODE_BLOCK.finditer(text):
            if re.search(pattern, block[0], re.MULTILINE):
                line_number = text.count("\n", 0, block.start()) + 1
                yield pytest.param(block[0], id=f"{page.name}:{line_number}")


def exchanges(block, prompt):
    """Each line that is typed at the prompt, and the output that is shown for it."""
    parts = re.split(rf"(?m)^{re.escape(prompt)}(.*)\n", block.removesuffix("```"))
    return zip(parts[1::2], parts[2::2])


def same_but_for_measurements(shown, printed):
    def shape(line):
        return QUANTITY.sub("N", PICTURE.sub("[]", line)).split()

    def steady(line):
        return [float("".join(groups)) for groups in STEADY.findall(line)]

    # The kernel's own size comes out of the machine's memory.
    return shape(shown) == shape(printed) and steady(shown) == pytest.approx(steady(printed), 0.02)


def lines_match(shown, printed, same):
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(lines_match(shown[1:], printed[skipped:], same)
                   for skipped in range(len(printed) + 1))
    return bool(printed) and same(shown[0], printed[0]) and lines_match(
        shown[1:], printed[1:], same)


def shows(line, shown, printed):
    """Whether the manual's text is a fair record of what the line printed."""
    def lines(text):
        return [row.rstrip() for row in re.sub(r"\x1b\[[\d;?]*\w", "", text).splitlines()]

    same = same_but_for_measurements if MEASURES.search(line) else str.__eq__
    return lines_match(lines(shown), lines(printed), same)


@pytest.mark.parametrize("line, shown, printed, is_fair", [
    ("echo 1", "1", "2", False),
    ("echo a", "", "a", False),
    ("ls", "a\n...\nd", "a\nb\nc\nd", True),
    ("ls", "a\n...\nd", "a\nd\ne", False),
    ("why", "ran 1.5 s ago, for 900 B", "ran 12.0 ms ago, for  1.2 KiB", True),
    ("why", "ran 1.5 s ago", "last ran 1.5 s ago", False),
    ("vmstat 1", "1 2 3", "1 2 3 4", False),
    ("selftest", "managed memory 16.0 MiB", "managed memory 121.9 MiB", False),
    ("selftest", "13 ok, 0 failed", "13 ok, 1 failed", False),
    ("swapinfo", "vda 0 B 0 B 0 0", "vda 0 B 4.0 KiB 0 0", False)])
def test_only_measurements_may_differ_from_a_transcript(line, shown, printed, is_fair):
    assert shows(line, shown, printed) == is_fair


def machine_for(block, folder):
    """The settings that the block's `make run` line asks for."""
    make_line = re.search(r"(?:\$|<!--) make run(.*?)(?:-->)?$", block, re.MULTILINE)
    words = shlex.split(make_line[1], comments=True) if make_line else []
    variables = dict(word.split("=", 1) for word in words)
    settings = {
        "smp": int(variables.pop("SMP", 1)),
        "args": variables.pop("ARGS", ""),
        "disks": [Disk(swap_image(folder / "swap.img")), Disk(fat_image(folder / "boot.img", 512))],
    }
    if "PACKAGES" in variables:
        settings["root"] = root_image(*TEST_PACKAGES, *variables.pop("PACKAGES").split())
    assert not variables, "this test cannot make that machine"
    return settings


def enter(ebb, line):
    """Runs a line, and stops it as a user would if it never ends by itself."""
    ebb.start(line)
    if ENDLESS.search(line):
        ebb.expect("stall")
        ebb.send("\x03")
    return ebb.finish()


@pytest.mark.parametrize("block", blocks_with("^ebb> "))
def test_the_shell_prints_what_the_manual_shows(boot, tmp_path, block):
    ebb = boot(**machine_for(block, tmp_path))
    has_job = False
    for line, shown in exchanges(block, "ebb> "):
        deadline = time.monotonic() + (TIMEOUT_SECONDS if has_job and re.match(GAUGES, line) else 0)
        while not shows(line, shown, (result := enter(ebb, line)).output):
            assert time.monotonic() < deadline, f"{line} printed:\n{result.output}"
            time.sleep(0.1)
        assert result.status == 0, line
        has_job |= line.endswith("&")


@pytest.mark.parametrize("block", blocks_with("^```console"))
def test_the_host_prints_what_the_manual_shows(tmp_path, block):
    """Other tests read build/ and its initrd, and have an image with the packages already."""
    make = (f'make() {{ command make "$@" INITRD={tmp_path}/initrd '
            f'PACKAGES="{" ".join(TEST_PACKAGES)}"; }}')
    for line, shown in exchanges(block, "$ "):
        script = f"{make}; set -o pipefail; {line.replace('build/', f'{tmp_path}/')}"
        done = subprocess.run(["bash", "-c", script], cwd=ROOT, text=True, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              timeout=2 * TIMEOUT_SECONDS)
        assert done.returncode == 0 and shows(line, shown, done.stdout), f"{line}:\n{done.stdout}"


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", CODE_BLOCK.sub("", page.read_text()))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in [*PAGES, ROOT / "CHANGELOG.md", ROOT / "mm/README.md"]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.relative_to(ROOT)}: {name}#{anchor}")
    assert broken == []


def command_names(ebb):
    return re.findall(r"(?m)^  (\w+) ", ebb.run("help"))


def test_every_command_tunable_and_key_has_a_row_in_the_manual(boot):
    ebb = boot(disks=[])
    first_cells = re.findall(r"(?m)^\|(.*?[^\\])\|", (ROOT / "docs/shell.md").read_text())
    documented = set(re.findall(r"`([\w.]+)", " ".join(first_cells)))

    tunables = [line.split("=")[0] for line in ebb.run("sysctl").splitlines()]
    names = {*command_names(ebb), *tunables, *ebb.vmstat()}
    assert {"swapon", "vm.policy", "page_outs"} <= names
    assert names - documented == set()


def test_examples_in_help_are_well_formed(boot):
    ebb = boot(args="vm.pages=512")
    for name in command_names(ebb):
        example = re.search(r"(?m)^example: (.*)$", ebb.run(f"help {name}"))[1]
        assert name in example.split()
        if name not in ("poweroff", "reboot", "exit"):
            # Examples name pids and files that may not exist here, but none may be malformed.
            status, output = enter(ebb, example)
            assert status not in (BAD_USAGE, NOT_FOUND), f"{example}: {output}"
