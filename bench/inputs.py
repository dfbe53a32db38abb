"""Seeded inputs for the jobs. Each function writes its files into a folder."""

import itertools
import json
import random
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy

from harness.paths import arm64_package, call, fetch_arm64

VOCABULARY = 30000
ONSETS = [""] * 4 + "b c ch d f g h l m n p pr r s s st t t th w".split()
VOWELS = "a a e e e ea i i o o ou u".split()
CODAS = [""] * 8 + "d l n ng nt r s t".split()

CXX_PROGRAM = """\
#include <algorithm>
#include <map>
#include <string>
#include <vector>
std::vector<std::string> repeated(const std::vector<std::string> &lines, int times)
{
    std::map<std::string, int> counts;
    std::vector<std::string> found;
    for (const auto &line : lines)
        if (++counts[line] == times)
            found.push_back(line);
    std::sort(found.begin(), found.end(), [](auto &x, auto &y) { return x.size() > y.size(); });
    return found;
}
"""


class Author(random.Random):
    """Writes in a made-up language that packs about as English does: its words obey Zipf's law."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.words = [self._coin(rank) for rank in range(VOCABULARY)]
        self._weights = list(itertools.accumulate(1 / (rank + 2.7) for rank in range(VOCABULARY)))

    def _coin(self, rank: int) -> str:
        """The rarer a word, the longer it tends to be."""
        chances = (1, rank > 60, rank / 9000, 0.1)
        return "".join(self.choice(part) for chance in chances if self.random() < chance
                       for part in (ONSETS, VOWELS, CODAS))

    def phrase(self, fewest: int = 4, most: int = 16) -> str:
        """Some words."""
        count = self.randint(fewest, most)
        return " ".join(self.choices(self.words, cum_weights=self._weights, k=count))

    def lines(self, size: int) -> Iterator[str]:
        """A text of that many bytes, and the rest of the last line."""
        while size > 0:
            yield (line := self.phrase() + "\n")
            size -= len(line)


def text(folder: Path, size: int) -> None:
    """Lines of words."""
    (folder / "text").write_text("".join(Author(1).lines(size)))


def revisions(folder: Path, size: int) -> None:
    """A text, and a copy in which one line in 200 is rewritten."""
    author = Author(3)
    lines = list(author.lines(size))
    (folder / "old").write_text("".join(lines))
    for number in author.sample(range(len(lines)), len(lines) // 200):
        lines[number] = author.phrase() + "\n"
    (folder / "new").write_text("".join(lines))


def events(folder: Path, count: int) -> None:
    """A log of payments by 1,400 users, in JSON."""
    author = Author(4)
    users = author.words[100:1500]
    log = [{"id": author.randbytes(8).hex(), "user": author.choice(users),
            "time": 1_700_000_000 + author.randrange(7 * number, 7 * number + 7),
            "amount": round(author.expovariate(1 / 50), 2),
            "tags": author.phrase(1, 4).split(), "note": author.phrase(),
            "place": {axis: round(author.uniform(-limit, limit), 5)
                      for axis, limit in (("lat", 90), ("lon", 180))}} for number in range(count)]
    (folder / "events.json").write_text(json.dumps(log))


def photo(folder: Path, pixels: int) -> None:
    """A 3:2 picture with a photograph's statistics: coarse shapes outweigh fine ones."""
    height = round((pixels / 1.5) ** 0.5)
    shape = (height, height * 3 // 2)
    noise = numpy.random.RandomState(5).standard_normal
    frequency = numpy.hypot(numpy.fft.fftfreq(shape[0], 1)[:, None],
                            numpy.fft.rfftfreq(shape[1], 1))

    clouds = (numpy.fft.irfft2(numpy.fft.rfft2(noise(shape)) * (frequency + 0.001) ** -1.4, shape)
              for _ in range(4))
    brightness, *tints = (cloud / cloud.std() for cloud in clouds)
    colours = numpy.dstack([128 + 45 * brightness + 15 * tint + noise(shape) for tint in tints])
    header = f"P6 {shape[1]} {shape[0]} 255\n".encode()
    (folder / "photo.ppm").write_bytes(header + colours.clip(0, 255).astype(numpy.uint8).tobytes())


def shop(folder: Path, customers: int) -> None:
    """A year's sales, of which a few customers account for many."""
    author, sales = Author(6), customers * 5 // 2
    towns = author.words[200:500]
    with closing(sqlite3.connect(folder / "shop.db")) as database, database:
        database.executescript(
            "CREATE TABLE customer (id INTEGER PRIMARY KEY, name, town, note);"
            "CREATE TABLE sale (id INTEGER PRIMARY KEY, customer, day, cents, item);")
        for number in range(customers):
            database.execute("INSERT INTO customer VALUES (?, ?, ?, ?)", (
                number, author.phrase(2, 2), author.choice(towns), author.phrase(10, 30)))
        for number in range(sales):
            database.execute("INSERT INTO sale VALUES (?, ?, ?, ?, ?)", (
                number, int(author.random() ** 2 * customers), 365 * number // sales,
                author.randrange(100, 20000), author.phrase(6, 18)))


def cxx_source(folder: Path, _: int) -> None:
    """A short program, preprocessed. Nearly all of it comes from libstdc++'s headers."""
    trees = {tree.name: tree for tree in fetch_arm64("--depends", "g++-12")}
    libraries = [tree / name for tree in trees.values() for name in ("lib", "usr/lib")]
    headers = [tree / "usr" / name for name in (
        "include/c++/12", "include/aarch64-linux-gnu/c++/12",
        "lib/gcc/aarch64-linux-gnu/12/include", "include/aarch64-linux-gnu", "include")
        for tree in trees.values() if (tree / "usr" / name).is_dir()]
    (folder / "words.ii").write_text(call(
        "qemu-aarch64", "-L", trees["libc6"], "-E",
        "LD_LIBRARY_PATH=" + ":".join(f"{path}/aarch64-linux-gnu" for path in libraries),
        trees["g++-12"] / "usr/lib/gcc/aarch64-linux-gnu/12/cc1plus", "-quiet", "-E", "-P",
        "-nostdinc", "-D_GNU_SOURCE", *(f"-isystem{path}" for path in headers), stdin=CXX_PROGRAM))


def archive(folder: Path, _: int) -> None:
    """OpenSSL's 900 objects, for a linker."""
    shutil.copy(next(arm64_package("libssl-dev").rglob("libcrypto.a")), folder)
