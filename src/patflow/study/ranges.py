"""Ranges in a matrix: {from: 10 l/s, to: 50 l/s, count: 5}."""

import re
from collections.abc import Callable
from typing import Any

from patflow.study.units import Si

MAX_COUNT = 1000
MAX_VALUES = 10_000


def _expanded(entry: dict[Any, Any], read: Callable[[object], float]) -> list[Si]:
    if set(entry) != {"from", "to", "count"}:
        keys = ", ".join(map(str, entry)) or "none"
        raise ValueError(f"a range has the keys 'from', 'to' and 'count'; this has {keys:.80}")
    count = entry["count"]
    if not isinstance(count, int) or not 2 <= count <= MAX_COUNT:
        raise ValueError(f"a range's count is a whole number from 2 to {MAX_COUNT}, with both ends")
    first, last = (read(entry[end]) for end in ("from", "to"))
    if first == last:
        raise ValueError("the range ends where it starts; give that one value instead")
    # Stepped in the unit of `to`, so that each value is exactly the one that a list would give.
    unit = re.sub(r"^\W*[\d.]+([eE][-+]?\d+)?", "", entry["to"])
    size, step = read(f"1 {unit}"), (last - first) / (count - 1)
    between = (float(f"{(first + k * step) / size:.12g}") * size for k in range(1, count - 1))
    return [Si(value) for value in (first, *between, last)]


def with_ranges(read: Callable[[object], float], given: Any) -> list[Any]:
    """A value, a range, or a list of either, as a list of values. Ranges are evenly spaced."""
    values: list[Any] = []
    for entry in given if isinstance(given, list | tuple) else [given]:
        values += _expanded(entry, read) if isinstance(entry, dict) else [entry]
        if len(values) > MAX_VALUES:
            raise ValueError(f"more than the limit of {MAX_VALUES:,} values; split the study")
    return values
