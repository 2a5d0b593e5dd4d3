"""Words and figures as methods.md prints them."""

import re
from collections.abc import Iterable

from patflow.report import words as say


def as_text(text: str) -> str:
    """A user's words, which Markdown must not take for markup or a citation."""
    return re.sub(r"([\\`*_\[\]<>@#|$])", r"\\\1", " ".join(text.split()))


def span(values: Iterable[float], digits: int = 2) -> str:
    found = sorted(values)
    return " to ".join(dict.fromkeys(say.number(end, digits) for end in (found[0], found[-1])))
