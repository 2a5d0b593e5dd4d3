"""An EPANET input file as its own bytes. EPANET parses it; patflow only adds lines to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from patflow.errors import InputError
from patflow.study.site import Network
from patflow.study.text import legacy_encoding, unicode_encoding

MAX_BYTES = 50_000_000
INSTALL = "run: pip install epyt wntr six"
_TOKEN = re.compile(rb'"[^"]*"|\S+')
_LINK_SECTIONS = (b"[PIPES", b"[PUMPS", b"[VALVES")


@dataclass(frozen=True)
class InpFile:
    path: Path
    data: bytes
    encoding: str
    """Of the names in it."""
    notes: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return self.data.decode(self.encoding, "replace")

    def lines(self) -> Iterator[tuple[int, bytes, list[re.Match[bytes]]]]:
        """Each line that is more than a comment: its offset, its section and its words."""
        section = b""
        for line in re.finditer(rb"(?m)^[^;\n]*", self.data):
            words = list(_TOKEN.finditer(self.data, *line.span()))
            if words and words[0][0].startswith(b"["):
                section = words[0][0].upper()
            if words:
                yield line.start(), section, words
            if section.startswith(b"[END"):
                return

    def _spliced(self, start: int, stop: int, text: str) -> Self:
        ending = "\r\n" if b"\r\n" in self.data else "\n"
        added = text.replace("\n", ending).encode(self.encoding, "surrogateescape")
        return replace(self, data=self.data[:start] + added + self.data[stop:])

    def with_nodes(self, section: str) -> Self:
        """EPANET lets a section come again, but must meet a node before its links."""
        start = next(at for at, name, _ in self.lines() if name.startswith(_LINK_SECTIONS))
        return self._spliced(start, start, f"{section}\n\n")

    def with_sections(self, sections: str) -> Self:
        ends = (at for at, name, _ in self.lines() if name.startswith(b"[END"))
        end = next(ends, len(self.data))
        return self._spliced(end, end, f"\n{sections}\n\n")

    def _link_words(self, link: int) -> list[re.Match[bytes]]:
        """EPANET numbers the links in the order of their lines."""
        rows = [
            words
            for _, section, words in self.lines()
            if section.startswith(_LINK_SECTIONS) and not words[0][0].startswith(b"[")
        ]
        return rows[link]

    def node_name(self, link: int, end: int) -> str:
        """A link's first (0) or second (1) node, spelt as in the file."""
        return self._link_words(link)[1 + end][0].decode(self.encoding, "surrogateescape")

    def reconnected(self, link: int, end: int, node: str) -> Self:
        return self._spliced(*self._link_words(link)[1 + end].span(), node)

    def without_saved_hydraulics(self) -> Self:
        """Results that were saved earlier would stand in for every run."""
        for at, section, words in self.lines():
            start = b" ".join(word[0][:4].upper() for word in words[:2])
            if section.startswith(b"[OPTIONS") and start == b"HYDR USE":
                note = "'Hydraulics USE' was commented out, so that EPANET solves the network."
                return replace(self._spliced(at, at, ";"), notes=(*self.notes, note))
        return self


def _example(name: str | None) -> Path:
    wntr = find_spec("wntr")
    if not (wntr and wntr.origin):
        raise InputError(f"network.example: these come with wntr; {INSTALL}")
    return Path(wntr.origin).parent / "library" / "networks" / f"{name}.inp"


def read_inp(network: Network) -> InpFile:
    """UTF-16, which EPANET cannot read, becomes UTF-8. Any other file keeps its encoding."""
    path = network.file or _example(network.example)
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    data, notes = path.read_bytes(), []
    encoding = unicode_encoding(data)
    if encoding is None:
        encoding = legacy_encoding(data)
        notes.append(f"{path.name} is not Unicode; its names are shown as {encoding}.")
    elif encoding != "utf-8":
        data, encoding = data.decode(encoding, "replace").encode(), "utf-8"
    data = data.replace("\ufeff".encode(), b"").rstrip(b"\x1a\0")
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    if not re.search(rb"(?im)^\s*\[(PIPES|VALVES)\]", data):
        raise InputError(
            f"{path}: not an EPANET .inp file with pipes or valves; in EPANET, use "
            "File > Export > Network"
        )
    return InpFile(path, data, encoding, tuple(notes)).without_saved_hydraulics()
