"""docs/guarantees.md may cite only tests that exist."""

import re

from harness import ROOT


def test_every_guarantee_cites_tests_that_exist():
    sources = [path for path in (ROOT / "tests").rglob("test_*") if path.suffix in (".c", ".py")]
    known = {path.name for path in sources}
    for path in sources:
        known.update(re.findall(r"^(?:def test_|static void |TEST\()(\w+)[()]",
                                path.read_text(), re.M))

    page = (ROOT / "docs/guarantees.md").read_text()
    cited = set(re.findall(r"`((?:[a-z]+_){3,}[a-z]+|test_\w+\.c)`", page))
    assert cited and cited - known == set()
