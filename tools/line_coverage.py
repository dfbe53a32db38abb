"""Sum gcov's counts from several builds of the same sources, and list the lines that never ran."""

import argparse
import json
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path


def count_runs(build: Path, folder: str) -> dict[str, Counter[int]]:
    """For each source file in the folder, how often each of its lines ran."""
    notes = [str(path) for path in build.rglob("*.gcno")]
    gcov = subprocess.run(["gcov", "--json-format", "--stdout", *notes],
                          capture_output=True, text=True, check=True)
    runs: dict[str, Counter[int]] = defaultdict(Counter)
    for report in gcov.stdout.splitlines():
        for source in json.loads(report)["files"]:
            name = Path(source["file"]).resolve()
            if name.is_relative_to(Path(folder).resolve()):
                for line in source["lines"]:
                    runs[str(name.relative_to(Path.cwd()))][line["line_number"]] += line["count"]
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--least", type=float, default=0, help="fail below this percentage")
    parser.add_argument("build", type=Path, help="where the .gcno and .gcda files are")
    parser.add_argument("folder", help="the sources to report on")
    arguments = parser.parse_args()

    total = covered = 0
    print(f"{'file':24} {'lines':>5} {'run':>6}  never run")
    for name, runs in sorted(count_runs(arguments.build, arguments.folder).items()):
        missed = sorted(line for line, count in runs.items() if not count)
        print(f"{name:24} {len(runs):5} {1 - len(missed) / len(runs):6.1%} ", *missed)
        total += len(runs)
        covered += len(runs) - len(missed)

    percent = 100 * covered / max(total, 1)
    print(f"{arguments.folder}: {covered} of {total} lines, {percent:.1f}%")
    if percent < arguments.least:
        sys.exit(f"that is below {arguments.least:g}%")


if __name__ == "__main__":
    main()
