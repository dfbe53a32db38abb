"""Writes initrds: newc cpio archives."""

import os
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from .paths import BUILD, ToolError

# What stands at a path in the guest: a host file or bare folder, these bytes, or a link to a name.
Content = Path | bytes | PurePosixPath
Files = Mapping[str, Content]


def in_bin(programs: Iterable[Path]) -> dict[str, Content]:
    """Places host files, and whole folders, in /bin under their own names."""
    files: dict[str, Content] = {}
    for path in programs:
        files |= _tree(f"/bin/{Path(os.path.abspath(path)).name}", path, [])
    return files


def _tree(name: str, path: Path, folders: list[Path]) -> dict[str, Content]:
    """What lies at a path within these folders. Only a link that stays among them stays a link."""
    real = Path(os.path.realpath(path))
    if folders and path.is_symlink() and real.is_relative_to(folders[0]) and real.exists():
        if folders[-1].is_relative_to(folders[0]):
            return {name: PurePosixPath(os.path.relpath(real, folders[-1]))}
    files: dict[str, Content] = {name: path}
    if path.is_dir():
        if any(folder.is_relative_to(real) for folder in folders):
            raise ToolError(f"{path} leads to a folder that holds it")
        for entry in path.iterdir():
            files |= _tree(f"{name}/{entry.name}", entry, [*folders, real])
    return files


def own_programs() -> dict[str, Content]:
    """The programs of user/bin, as far as they have been built."""
    return in_bin(sorted((BUILD / "user/bin").glob("*")))


def write_initrd(path: Path, files: Files) -> Path:
    """Writes the archive, with the folders that the files need. Readers never see half of it."""
    names = {PurePosixPath(name.lstrip("/")): content for name, content in files.items()}
    folders = {folder for name in names for folder in name.parents} | {PurePosixPath(".")}

    entries = [(str(folder), stat.S_IFDIR | 0o755, b"") for folder in sorted(folders - set(names))]
    entries += [(str(name), *_mode_and_data(content)) for name, content in names.items()]
    entries.sort(key=lambda entry: PurePosixPath(entry[0]))
    entries.append(("TRAILER!!!", 0, b""))

    unfinished = path.with_name(f"{path.name}.{os.getpid()}")
    unfinished.write_bytes(b"".join(_record(i + 1, *entry) for i, entry in enumerate(entries)))
    unfinished.replace(path)
    return path


def _mode_and_data(content: Content) -> tuple[int, bytes]:
    if isinstance(content, bytes):
        return stat.S_IFREG | 0o755, content
    # A Path is a PurePosixPath too, so the order of these tests matters.
    if not isinstance(content, Path):
        return stat.S_IFLNK | 0o777, os.fsencode(content)
    try:
        mode = content.stat().st_mode
        if stat.S_ISDIR(mode):
            return stat.S_IFDIR | 0o755, b""
        if not stat.S_ISREG(mode):
            raise ToolError(f"{content} is neither a file nor a folder")
        return stat.S_IFREG | mode & 0o777, content.read_bytes()
    except OSError as error:
        raise ToolError(f"cannot read {content}: {error.strerror}") from None


def _record(inode: int, name: str, mode: int, data: bytes) -> bytes:
    encoded_name = os.fsencode(name) + b"\0"
    owner = group = time = checksum = 0
    links, devices = 1, (0, 0, 0, 0)
    fields = (inode, mode, owner, group, links, time, len(data), *devices, len(encoded_name),
              checksum)
    header = b"070701" + b"".join(b"%08X" % value for value in fields)
    return _padded(header + encoded_name) + _padded(data)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
