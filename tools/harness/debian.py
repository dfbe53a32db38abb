"""Collects Debian's arm64 programs, and the shared libraries that they need, for an initrd."""

import os
import re
from pathlib import Path, PurePosixPath

from .initrd import Content
from .paths import ToolError, call, fetch_arm64

PROGRAM_FOLDERS = ("bin", "sbin", "usr/bin", "usr/sbin", "usr/games")
LIBRARY_FOLDERS = ("lib/aarch64-linux-gnu", "usr/lib/aarch64-linux-gnu", "lib", "usr/lib")
DATA_FOLDERS = ("etc", "lib", "usr/lib", "usr/libexec", "usr/share")
DOCUMENTATION = re.compile(r"/usr/share/(doc|doc-base|man|info|locale|lintian|menu|bug)/")

# glibc loads this by name when a thread exits or is cancelled, so no ELF header mentions it.
UNWINDER = "libgcc_s.so.1"

# Programs look up the names of the one user and group.
ACCOUNTS: dict[str, Content] = {"/etc/passwd": b"root:x:0:0:root:/:/bin/sh\n",
                                "/etc/group": b"root:x:0:\n"}

# The kernel's TERM, one for output to a file (top -b), and two with colours.
TERMINALS = ("vt100", "dumb", "xterm", "xterm-256color")


def debian_files(*packages: str) -> dict[str, Content]:
    """The files of these packages by guest path: programs in /bin, data and libraries in place."""
    files: dict[str, Content] = {}
    for package in packages:
        trees = fetch_arm64("--depends", package)
        own: dict[str, Content] = {}
        for tree in reversed(_family(trees)):
            own |= _programs(tree, trees) | _data(tree, trees)
        if not own:
            raise ToolError(f"{package} holds no program or library; is it a metapackage?")
        files |= _libraries(own, trees) | own
    return (ACCOUNTS if packages else {}) | _terminals(files) | files


def _terminals(files: dict[str, Content]) -> dict[str, Content]:
    """The descriptions of terminals, if any program has the library that reads them."""
    if not any("/libtinfo." in name for name in files):
        return {}
    tree, = fetch_arm64("ncurses-base")
    paths = [f"lib/terminfo/{name[0]}/{name}" for name in TERMINALS]
    return {f"/{path}": tree / path for path in paths}


def _family(trees: list[Path]) -> list[Path]:
    """The first tree and the dependencies that are part of it, as libpython3.11 is of python3."""
    def stem(tree: Path) -> str:
        return re.split(r"[^a-z]", tree.name.removeprefix("lib"))[0]

    return [tree for tree in trees if stem(tree) == stem(trees[0])]


def _programs(tree: Path, trees: list[Path]) -> dict[str, Content]:
    """Maps a tree's programs to /bin, where the shell looks, with links in their places."""
    files: dict[str, Content] = {}
    for folder in PROGRAM_FOLDERS:
        for entry in sorted((tree / folder).glob("*")):
            if program := _resolve(f"/{folder}/{entry.name}", trees):
                files[f"/{folder}/{entry.name}"] = PurePosixPath(f"/bin/{entry.name}")
                files[f"/bin/{entry.name}"] = program
    return files


def _data(tree: Path, trees: list[Path]) -> dict[str, Content]:
    """A tree's other files, less its documentation."""
    files: dict[str, Content] = {}
    for folder in DATA_FOLDERS:
        for entry in (tree / folder).rglob("*"):
            name = f"/{entry.relative_to(tree)}"
            if not DOCUMENTATION.match(name) and (file := _resolve(name, trees)):
                is_alias = file != entry and file.parent == entry.parent
                files[name] = PurePosixPath(file.name) if is_alias else file
    return files


def _libraries(files: dict[str, Content], trees: list[Path]) -> dict[str, Content]:
    """Every library that the files need, directly or not, and the dynamic linker."""
    found: dict[str, Content] = {}
    pending = [file for file in files.values() if isinstance(file, Path)]
    while pending:
        for needed in _needs(pending.pop()):
            name, library = _find_library(needed, trees)
            if name not in found:
                found[name] = library
                pending.append(library)
    return found


def _needs(file: Path) -> list[str]:
    """The libraries, by name, and the interpreter, by path, that an ELF file asks for."""
    with file.open("rb") as stream:
        if stream.read(4) != b"\x7fELF":
            return []
    readelf = os.environ.get("CROSS_COMPILE", "aarch64-linux-gnu-") + "readelf"
    headers = call("env", "LC_ALL=C", readelf, "--wide", "--dynamic", "--program-headers", file)
    needs = re.findall(r"(?:Shared library: \[|program interpreter: )(.+)\]", headers)
    return needs + [UNWINDER] if "libc.so.6" in needs else needs


def _find_library(needed: str, trees: list[Path]) -> tuple[str, Path]:
    names = [os.path.join("/", folder, needed) for folder in LIBRARY_FOLDERS]
    # Failing the usual places, it is a private library that its user finds by RUNPATH.
    names += [f"/{path.relative_to(tree)}" for tree in trees
              for path in tree.glob(f"usr/lib/*/*/{os.path.basename(needed)}")]
    for name in names:
        if library := _resolve(name, trees):
            return name, library
    raise ToolError(f"neither {trees[0].name} nor its dependencies hold {needed}")


def _resolve(name: str, trees: list[Path], links_left: int = 16) -> Path | None:
    """The regular file that a guest path leads to, were all the trees installed together."""
    for tree in trees:
        path = tree / name.lstrip("/")
        if path.is_symlink() and links_left:
            target = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(path)))
            return _resolve(target, trees, links_left - 1)
        if path.is_file():
            return path
    return None
