"""What a section of the report is made of. postproc/blocks.html.j2 has a macro for each `kind`.

All text is plain: the templates escape it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal
from urllib.parse import quote

_FIGURE = re.compile(r"[-+−±–]?\s?\d|[–]?$|not measured$")


@dataclass(frozen=True)
class Heading:
    kind: ClassVar = "heading"
    text: str


@dataclass(frozen=True)
class Text:
    kind: ClassVar = "text"
    text: str
    tone: Literal["", "good", "caution", "bad"] = ""


@dataclass(frozen=True)
class Picture:
    kind: ClassVar = "picture"
    name: str
    caption: str
    uri: str
    hover: str = ""
    """JSON of the values to show under the pointer."""
    narrow: bool = False
    """Whether it is one column of a journal wide, and not two."""


class Link(str):
    """A table cell that names a file in the result folder."""

    @property
    def href(self) -> str:
        return quote(self)


@dataclass(frozen=True)
class Table:
    kind: ClassVar = "table"
    caption: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    marks: Sequence[str] = ()
    """Each row's status, which shades it."""
    folded: bool = False
    limit: int = 60
    total: int = 0
    """How many rows there are, if `rows` holds only the first."""
    headline: bool = False
    names_files: bool = False
    """Such a table is of no use in a paper."""

    @property
    def shown(self) -> Sequence[Sequence[str]]:
        return self.rows[: self.limit]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures alone, and so align to the right."""
        columns = ([row[index] for row in self.shown] for index in range(len(self.heads)))
        return [
            any(cells) and all(_FIGURE.match(c) and len(c) < 28 for c in cells) for cells in columns
        ]


Block = Heading | Text | Picture | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower())
