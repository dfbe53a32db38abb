"""Collects argv[1] readings of weather stations, sums them up by station, and looks some up."""

import os
import sys

STATIONS = 400
SKIES = ("clear", "cloudy", "overcast", "rain", "snow", "fog")

state = 1


def draw(limit: int) -> int:
    """A random number. The module `random` would have to be compiled first, on every run."""
    global state
    state = state * 48271 % 2147483647
    return state % limit


def reading(number: int) -> dict[str, object]:
    """One record, as a JSON parser would make it."""
    minute = number // STATIONS
    return {"station": f"station-{number % STATIONS}",
            "time": f"2024-03-01T{minute // 60:02}:{minute % 60:02}",
            "celsius": (draw(400) - 100) / 10,
            "pascals": 98000 + draw(6000),
            "sky": SKIES[draw(len(SKIES))],
            "gusts": [draw(40), draw(40), draw(40)]}


def main() -> None:
    readings = [reading(number) for number in range(int(sys.argv[1]))]

    rainy: dict[object, int] = {}
    for entry in readings:
        if entry["sky"] == "rain":
            rainy[entry["station"]] = rainy.get(entry["station"], 0) + 1
    printed = sum(len(str(readings[draw(len(readings))])) for _ in range(len(readings) // 50))
    print("result", max(rainy.values()), printed, flush=True)

    # Leave without freeing each record, which would page them all in once more.
    os._exit(0)


if __name__ == "__main__":
    main()
