"""The manual is true: what it shows at the `ebb> ` prompt runs, and it leaves nothing out.

Each code block with such lines gets a fresh machine like that of `make run`. A block that needs
another says so in a line `$ make run VARIABLE=...`, or in an HTML comment just above it that holds
the same words. A command may fail only if the block shows the first line of its complaint.
"""

import re
import shlex

import pytest

from harness import ROOT, TEST_PACKAGES, Disk, fat_image, root_image, swap_image

PROMPT = "ebb> "
BAD_USAGE, NOT_FOUND = 2, 127
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_BLOCK = re.compile(r"(?:<!--[^\n]*-->\n+)?^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
ENDLESS = re.compile(r"\b(top( [\d.]+)?|vmstat( -j)? [\d.]+)$")


def transcripts():
    for page in filter(lambda page: page.exists(), PAGES):
        text = page.read_text()
        for block in CODE_BLOCK.finditer(text):
            if typed_lines(block[0]):
                line_number = text.count("\n", 0, block.start()) + 1
                yield pytest.param(block[0], id=f"{page.name}:{line_number}")


def typed_lines(block):
    return re.findall(rf"(?m)^ *{PROMPT}(\S.*)$", block)


def machine_for(block, folder):
    """The settings that the block's `make run` line asks for, with little memory, for speed."""
    make_line = re.search(r"(?:\$|<!--) make run(.*?)(?:-->)?$", block, re.MULTILINE)
    words = shlex.split(make_line[1], comments=True) if make_line else []
    variables = dict(word.split("=", 1) for word in words)
    settings = {
        "board": variables.get("BOARD", "virt"),
        "cpu": variables.get("CPU", "cortex-a53"),
        "smp": int(variables.get("SMP", 1)),
        "domains": int(variables.get("DOMAINS", 1)),
        "args": "vm.pages=2048 " + variables.get("ARGS", ""),
    }
    if "PACKAGES" in variables:
        settings["root"] = root_image(*TEST_PACKAGES, *variables["PACKAGES"].split())
    if settings["board"] == "virt":
        settings["disks"] = [Disk(swap_image(folder / "swap.img")),
                             Disk(fat_image(folder / "boot.img", 64))]
    return settings


def enter(ebb, line):
    """Runs a line, and stops it as a user would if it never ends by itself."""
    ebb.start(line)
    if ENDLESS.search(line):
        ebb.expect("stall")
        ebb.send("\x03")
    return ebb.finish()


def without_numbers(text):
    return re.sub(r"\d+", "0", text)


@pytest.mark.parametrize("block", transcripts())
def test_commands_in_the_docs_run(boot, tmp_path, block):
    ebb = boot(**machine_for(block, tmp_path))
    for line in typed_lines(block):
        if line.startswith(("poweroff", "reboot")):
            ebb.start(line)
            ebb.wait_for_exit()
            return
        status, output = enter(ebb, line)
        complaint = without_numbers(output.partition("\n")[0])
        assert status == 0 or complaint and complaint in without_numbers(block), f"{line}: {output}"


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
