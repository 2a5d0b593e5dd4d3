"""The report's tables as a LaTeX document."""

import textwrap
from collections.abc import Iterator, Sequence

from pylatexenc.latexencode import unicode_to_latex

from patflow.report.blocks import Heading, Section, Table

_PREAMBLE = r"""% Each table stands alone, and needs only these packages.
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{amsmath,array,booktabs,graphicx,textcomp}
\begin{document}
"""
_ENDING = r"""
\nocite{*}
\bibliographystyle{plain}
\bibliography{references}
\end{document}
"""
_SHRUNK_IF_WIDE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_HEAD_LETTERS = 12
"""A longer heading is broken."""


def escaped(text: str) -> str:
    """Any text, as text. A sign that LaTeX lacks is written as its code."""
    plain = text.replace("\n", "; ").replace("\u2003", "")
    return str(unicode_to_latex(plain, unknown_char_policy="unihex", unknown_char_warning=False))


def _row(cells: Sequence[str]) -> str:
    # The braces keep a cell that begins with [ or * from being read as part of the line's end.
    return " & ".join(f"{{{escaped(cell)}}}" for cell in cells) + r" \\"


def _head(text: str) -> str:
    """On several lines, so that a long heading does not widen its column."""
    lines = textwrap.wrap(text, _HEAD_LETTERS, break_long_words=False, break_on_hyphens=False)
    stacked = r"\\".join(f"{{{escaped(line)}}}" for line in lines)
    return rf"\shortstack[l]{{{stacked}}}"


def _columns(table: Table) -> str:
    """Long text is set as a paragraph, which is wider where that saves a tall table's height."""
    is_wide = len(table.heads) <= 4 or len(table.shown) > 20
    most, width = (55, 8) if is_wide else (32, 4.2)
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{width}cm}}"
    widest = (max(len(cell) for cell in column) for column in zip(*table.shown, strict=True))
    return "".join(
        "r" if is_numeric else paragraph if letters > most else "l"
        for is_numeric, letters in zip(table.numeric, widest, strict=True)
    )


def _table(table: Table, heading: str, label: str) -> Iterator[str]:
    """Its caption begins with the heading that it stands under on the page."""
    caption = ". ".join(filter(None, [heading, table.caption]))
    if (total := table.total or len(table.rows)) > table.limit:
        caption += f" (the first {table.limit} of {total} rows)"
    yield from (r"\begin{table}[!htbp]", r"\centering\small", rf"\caption{{{escaped(caption)}}}")
    yield rf"\label{{tab:{label}}}"
    yield rf"{_SHRUNK_IF_WIDE}{{\begin{{tabular}}{{{_columns(table)}}}"
    yield from (r"\toprule", " & ".join(map(_head, table.heads)) + r" \\", r"\midrule")
    yield from map(_row, table.shown)
    yield from (r"\bottomrule", r"\end{tabular}}", r"\end{table}", "")


def _is_for_print(table: Table) -> bool:
    return bool(table.rows) and not (table.folded or table.names_files)


def _tables(section: Section) -> Iterator[str]:
    heading, count = "", 0
    for block in section.blocks:
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Table) and _is_for_print(block):
            count += 1
            yield from _table(block, heading, f"{section.anchor}-{count}")
    if count > 2:
        yield r"\clearpage"


def tables_document(title: str, sections: Sequence[Section]) -> str:
    lines = [rf"\section*{{{escaped(title)}}}"]
    lines += [line for section in sections for line in _tables(section)]
    return _PREAMBLE + "\n".join(lines) + _ENDING
