"""The lint that keeps includes pointing down."""

import subprocess
import sys

import pytest

from harness import ROOT


def check(root, source, line, target):
    for name, text in ((target, ""), (source, f"/* One. */\n{line}\n")):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return subprocess.run([sys.executable, ROOT / "tools/check_layers.py", root],
                          capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("source, line, target", [
    ("kernel/a.c", '#include "fs/b.h"', "fs/b.h"),
    ("drivers/uart/a.h", "# include <board/b.h>", "board/b.h"),
    ("hal/aarch64/a.S", '#include "../../kernel/b.h"', "kernel/b.h"),
    ("mm/frame/a.c", '#include "../reclaim/b.h"', "mm/reclaim/b.h"),
    ("mm/include/ebb/a.h", '#include "../../support/b.h"', "mm/support/b.h"),
    ("mm/a.c", '#include "lib/b.h"', "lib/b.h"),
    ("kernel/a.c", '#include "mm/frame/b.h"', "mm/frame/b.h"),
    ("kernel/a.c", '#include "tests/b.h"', "tests/b.h"),
])
def test_an_include_that_points_up_is_named(tmp_path, source, line, target):
    done = check(tmp_path, source, line, target)
    assert done.returncode == 1
    assert done.stderr.startswith(f"{source}:2: includes {target}, but ")


@pytest.mark.parametrize("source, line, target", [
    ("fs/fat/a.c", '#include "kernel/b.h"', "kernel/b.h"),
    ("kernel/a.c", "#include <ebb/b.h>", "mm/include/ebb/b.h"),
    ("mm/reclaim/a.c", '#include "../frame/b.h"', "mm/frame/b.h"),
    ("mm/a.c", '#include "policy/b.h"', "mm/policy/b.h"),
])
def test_an_include_that_points_down_passes(tmp_path, source, line, target):
    assert check(tmp_path, source, line, target).returncode == 0


@pytest.mark.parametrize("folder", ["net", "mm/extra"])
def test_a_new_folder_must_be_given_a_place(tmp_path, folder):
    done = check(tmp_path, f"{folder}/a.c", "", "lib/b.h")
    assert done.returncode == 1 and f"{folder}/ is no layer" in done.stderr
