"""Synthetic page traces: the benchmark's loads, and others that keep a policy honest.

Each load is a function of the number of pages and a seeded generator. All sizes are fractions
of the pages, which are meant to be about 1.65 times the frames.
"""

import itertools
import random
from typing import Callable, Iterable, Iterator, Sequence

Reference = tuple[int, bool]  # the page, and whether it is written
Trace = Iterator[Reference]
Load = Callable[[int, random.Random], Trace]

BENCHMARK_PAGES = 32768


def writes(pages: Iterable[int]) -> Trace:
    return ((page, True) for page in pages)


def reads(pages: Iterable[int]) -> Trace:
    return ((page, False) for page in pages)


def mixed(pages: Iterable[int], rng: random.Random) -> Trace:
    """A quarter of the references write."""
    return ((page, rng.random() < 0.25) for page in pages)


def laps(pages: Sequence[int], count: int) -> Iterator[int]:
    return itertools.chain.from_iterable(itertools.repeat(pages, count))


def by_turns(*traces: Trace) -> Trace:
    """One reference from each trace in turn, until the shortest ends."""
    return itertools.chain.from_iterable(zip(*traces))


def scaled(references: int, pages: int) -> int:
    return references * pages // BENCHMARK_PAGES


def shuffled(pages: Iterable[int], rng: random.Random) -> list[int]:
    order = list(pages)
    rng.shuffle(order)
    return order


def zipf_pages(pages: range, count: int, rng: random.Random) -> list[int]:
    weights = [1 / rank for rank in range(1, len(pages) + 1)]
    return rng.choices(shuffled(pages, rng), weights, k=count)


def loop(pages: int, rng: random.Random) -> Trace:
    """In order, round and round, all writes."""
    return writes(laps(range(pages), 3))


def reread(pages: int, rng: random.Random) -> Trace:
    """In order, round and round, all reads."""
    return reads(laps(range(pages), 3))


def zipf(pages: int, rng: random.Random) -> Trace:
    """Zipf's law, with the ranks scattered over the pages."""
    return mixed(zipf_pages(range(pages), scaled(400_000, pages), rng), rng)


def uniform(pages: int, rng: random.Random) -> Trace:
    """Uniformly random."""
    return mixed(rng.choices(range(pages), k=scaled(60_000, pages)), rng)


def hotscan(pages: int, rng: random.Random) -> Trace:
    """By turns, a random page of a hot third and the next of a read-only loop over the rest."""
    hot = rng.choices(range(pages // 3), k=scaled(100_000, pages))
    return by_turns(mixed(hot, rng), reads(itertools.cycle(range(pages // 3, pages))))


def shift(pages: int, rng: random.Random) -> Trace:
    """Random within a third, which moves on by a third."""
    third = pages // 3
    for phase in range(4):
        start = phase % 3 * third
        yield from mixed(rng.choices(range(start, start + third), k=4 * pages), rng)


def strided(step: int) -> Load:
    def load(pages: int, rng: random.Random) -> Trace:
        return mixed((turn * step % pages for turn in range(2 * pages)), rng)

    load.__doc__ = f"Steps of {step} pages, wrapping."
    return load


def backwards(pages: int, rng: random.Random) -> Trace:
    """A loop from the last page to the first."""
    return mixed(laps(range(pages - 1, -1, -1), 3), rng)


def zigzag(pages: int, rng: random.Random) -> Trace:
    """Down, then up again: a loop on which LRU is the optimum."""
    return mixed(laps([*reversed(range(pages)), *range(pages)], 2), rng)


def shortloop(pages: int, rng: random.Random) -> Trace:
    """A loop over two thirds, which only just does not fit."""
    return mixed(laps(range(pages * 2 // 3), 8), rng)


def staleloop(pages: int, rng: random.Random) -> Trace:
    """A loop over the first half, which fits once the rest has been let go."""
    return mixed(laps(range(pages // 2), 10), rng)


def movingloop(pages: int, rng: random.Random) -> Trace:
    """A loop over two fifths, which moves on by a fifth every five laps."""
    fifth = pages // 5
    for phase in (0, 1, 2, 3, 0, 3):
        yield from mixed(laps(range(phase * fifth, (phase + 2) * fifth), 5), rng)


def chase(pages: int, rng: random.Random) -> Trace:
    """A loop in a fixed random order, as round a linked list."""
    return mixed(laps(shuffled(range(pages), rng), 4), rng)


def streams(pages: int, rng: random.Random) -> Trace:
    """a[i] = b[i] + c[i], over three arrays."""
    third = pages // 3
    a, b, c = (laps(range(start, start + third), 3) for start in (0, third, 2 * third))
    return by_turns(reads(b), reads(c), writes(a))


def crossing(pages: int, rng: random.Random) -> Trace:
    """Four loops with different directions and strides, advancing in random turns."""
    quarter = pages // 4
    steps = (1, -1, 3, -5)
    positions = [0] * len(steps)
    for stream in rng.choices(range(len(steps)), k=3 * pages):
        positions[stream] = (positions[stream] + steps[stream]) % quarter
        yield stream * quarter + positions[stream], stream == 0


def zipfloop(pages: int, rng: random.Random) -> Trace:
    """Two programs at once: Zipf's law on one half, a slower loop on the other."""
    skewed = mixed(zipf_pages(range(pages // 2), 8 * pages, rng), rng)
    return by_turns(skewed, skewed, skewed, writes(itertools.cycle(range(pages // 2, pages))))


def onescan(pages: int, rng: random.Random) -> Trace:
    """Random within a hot half, which fits; midway, one scan of the other half goes by."""
    hot = mixed(rng.choices(range(pages // 2), k=7 * pages), rng)
    yield from itertools.islice(hot, 3 * pages)
    yield from by_turns(reads(range(pages // 2, pages)), hot)
    yield from hot


def window(pages: int, rng: random.Random) -> Trace:
    """Random within a quarter that slides steadily on."""
    places = (turn // 6 + rng.randrange(pages // 4) for turn in range(12 * pages))
    return mixed((place % pages for place in places), rng)


def merge(start: int, end: int, scratch: int) -> Trace:
    """Sort pages start to end: each half, then merge into the scratch area and copy back."""
    if end - start <= 64:
        yield from writes(range(start, end))
        return
    middle = (start + end) // 2
    yield from merge(start, middle, scratch)
    yield from merge(middle, end, scratch)
    output = range(scratch + start, scratch + end)
    halves = by_turns(reads(range(start, middle)), reads(range(middle, end)))
    yield from by_turns(halves, writes(output))
    yield from by_turns(reads(output), writes(range(start, end)))


def mergesort(pages: int, rng: random.Random) -> Trace:
    """A merge sort of one half, with the other as scratch space."""
    return merge(0, pages // 2, pages // 2)


def marksweep(pages: int, rng: random.Random) -> Trace:
    """A collected heap: work on a hot part, mark in a fixed scattered order, sweep in order."""
    chunks = shuffled(range(0, pages - 7, 8), rng)[: pages // 12]
    live = [chunk + page for chunk in chunks for page in range(8)]
    for _ in range(3):
        yield from mixed(rng.choices(live[: pages // 6], k=pages), rng)
        yield from writes(live)
        yield from mixed(range(pages), rng)


def newest(pages: int, rng: random.Random) -> Trace:
    """Random within the half that was filled last, which fits."""
    return mixed(rng.choices(range(pages // 2, pages), k=4 * pages), rng)


def shufflefill(pages: int, rng: random.Random) -> Trace:
    """A fill in random order, as of a hash table, and then Zipf's law."""
    yield from writes(shuffled(range(pages), rng))
    yield from zipf(pages, rng)


BENCHMARK_LOADS: dict[str, Load] = {
    **{load.__name__: load for load in (loop, reread, zipf, uniform, hotscan, shift)},
    "stride": strided(7),
}

OTHER_LOADS: dict[str, Load] = {
    "stride-3": strided(-3),
    "stride129": strided(129),
    **{load.__name__: load for load in (backwards, zigzag, shortloop, staleloop, movingloop)},
    **{load.__name__: load for load in (chase, streams, crossing, zipfloop, window)},
    **{load.__name__: load for load in (onescan, mergesort, marksweep, newest, shufflefill)},
}

LOADS = BENCHMARK_LOADS | OTHER_LOADS
SELF_FILLING = {shufflefill}


def trace_text(name: str, pages: int, seed: int) -> str:
    """The named load as ebb-replay reads it, after a fill in order unless it has its own."""
    load = LOADS[name]
    fill = writes(range(0 if load in SELF_FILLING else pages))
    trace = itertools.chain(fill, load(pages, random.Random(seed)))
    return "".join(f"{'W' if is_write else 'R'} {page}\n" for page, is_write in trace)
