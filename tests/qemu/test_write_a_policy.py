"""Follows docs/write-a-policy.md, in a copy of the tree: its commands, patch and figures."""

import json
import os
import re
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT, TEST_PACKAGES

PAGE = (ROOT / "docs/write-a-policy.md").read_text()
DEPS = ROOT / os.environ.get("DEPS", "build/deps")
# With these of what is built, make compiles only the policy. The debug kernel links quickly.
BUILT = ["debug", "replay", "packages", "user/bin", "user/runtime64.o", "host/ebb-replay",
         "*.c", "*.elf", "*.so"]


def copy_tree(copy):
    others = {".git", "build", BUILD.name, "docs"}
    shutil.copytree(ROOT, copy, ignore=lambda folder, _: others if folder == str(ROOT) else [])
    (copy / "build").mkdir()
    built = [path.relative_to(BUILD) for pattern in BUILT for path in BUILD.glob(pattern)]
    subprocess.run(["cp", "--archive", "--parents", *built, copy / "build"], cwd=BUILD, check=True)
    (copy / "build/deps").symlink_to(DEPS)


def script():
    """With the tests' image, which has SQLite too: a new one would take a minute to make."""
    page = PAGE.replace("PACKAGES=sqlite3", f"PACKAGES='{' '.join(TEST_PACKAGES)}'")
    return "".join(code if language == "sh" else f"git apply <<'END'\n{code}END\n"
                   for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page))


def stated(row):
    cells = re.search(rf"(?m)^\| {row}[^|]*\| ([\d,]+) \| ([\d,]+) \|", PAGE).groups()
    return pytest.approx([int(cell.replace(",", "")) for cell in cells], rel=0.2)


def replayed(copy, mib):
    return [result["clock"]["page_ins"] for name in ("before", "after")
            for result in json.loads((copy / f"{name}.json").read_text())
            if result["frames"] == 256 * mib]


def test_the_pages_change_to_clock_saves_what_it_says_in_replay_and_in_the_kernel(tmp_path):
    copy = tmp_path / "ebb"
    copy_tree(copy)
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "DEBUG": "1",
                   "CROSS_COMPILE": os.environ.get("CROSS_COMPILE", "aarch64-linux-gnu-")}
    done = subprocess.run(["timeout", "900", "bash", "-ec", script()], cwd=copy, env=environment,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True)
    print(done.stdout, done.stderr)
    assert done.returncode == 0

    assert replayed(copy, 5) == stated("replay")
    assert [*map(int, re.findall(r"pages +(\d+) read", done.stdout))] == stated("the kernel")
    assert "curves.png: 7 curves" in done.stdout
