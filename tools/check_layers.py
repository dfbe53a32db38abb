#!/usr/bin/python3
"""Name every #include that points up the layers of docs/architecture.md, and fail if one does."""

import argparse
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the bottom up. A folder may include itself and those before it.
TREE = ["lib", "hal", "boot", "kernel", "drivers", "board", "fs", "posix", "shell", "init"]
# The loose files of mm/ tie its folders together, and so come last.
MM = ["include", "support", "frame", "object", "swap", "reclaim", "pool", "policy", "readahead",
      "space", "file", "limit", "inspect", "verify", ""]
LAYERS = [f"mm/{folder}".rstrip("/") for folder in MM] + TREE

# Folders whose code is not part of the kernel, and may include what it likes.
OUTSIDE = {"bench", "build", "docs", "examples", "mk", "tests", "tools", "user"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def layer_of(path: Path) -> str:
    """The folder that decides where a file, named from the root, lies."""
    return "/".join(path.parent.parts[:2 if path.parts[0] == "mm" else 1])


def resolve(root: Path, source: Path, name: str) -> Path | None:
    """The file of the tree that an #include names, as the compiler would find it."""
    for folder in (source.parent, Path(), Path("mm/include")):
        path = Path(os.path.normpath(folder / name))
        if (root / path).is_file():
            return path
    return None


def objection(user: str, used: str) -> str | None:
    """Why one layer must not include another, if it must not."""
    if used not in LAYERS or LAYERS.index(used) > LAYERS.index(user):
        return f"{used}/ does not lie below {user}/"
    if user in TREE and used not in TREE and used != "mm/include":
        return "only mm/include/ is public"
    return None


def problems_in(root: Path, source: Path) -> Iterator[str]:
    """A message for each line of a file that breaks the layers."""
    layer = layer_of(source)
    if layer not in LAYERS:
        yield f"{source}: {layer}/ is no layer; give it a place in tools/check_layers.py"
        return
    for number, line in enumerate((root / source).read_text(errors="replace").splitlines(), 1):
        match = INCLUDE.match(line)
        target = match and resolve(root, source, match[1])
        if target and (reason := objection(layer, layer_of(target))):
            yield f"{source}:{number}: includes {target}, but {reason}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, nargs="?", default=Path(), help="the top of the tree")
    root = parser.parse_args().root
    folders = [path for path in root.glob("[!.]*") if path.name not in OUTSIDE]
    sources = sorted(path for folder in folders for path in folder.rglob("*.[chS]"))
    problems = [text for path in sources for text in problems_in(root, path.relative_to(root))]
    if problems:
        sys.exit("\n".join(problems))


if __name__ == "__main__":
    main()
