"""Make figures in the house style, and save each as PNG and PDF."""

import base64
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from patflow.ledger import Ledger
from patflow.report.blocks import Picture
from patflow.report.hover import hover_data
from patflow.report.styling import read_styling

_TWO_COLUMNS_IN, _PANEL_IN, _LEGEND_IN = 5.0, 1.75, 0.9


class Canvas:
    """A context manager: the style holds within it."""

    def __init__(self, folder: Path, postproc: Path | None, basis: str = "") -> None:
        """The figures are entered, with their `basis`, in the ledger of the folder above."""
        self.folder, self._postproc, self._stack = folder, postproc, ExitStack()
        self._ledger, self._basis = Ledger(folder.parent), basis

    def __enter__(self) -> Self:
        self._ledger.withdraw(f"{self.folder.name}/*")
        self.scratch = Path(self._stack.enter_context(TemporaryDirectory(prefix="patflow-")))
        sheets = [self.scratch / "shipped.mplstyle", self.scratch / "plots.mplstyle"]
        for sheet, folder in zip(sheets, (None, self._postproc), strict=True):
            sheet.write_text(read_styling("plots.mplstyle", folder) or "", encoding="utf-8")
        plain = {"text.parse_math": False, "text.usetex": False}
        self._stack.enter_context(matplotlib.style.context(["default", *sheets, plain]))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def at_exit(self, action: Callable[[], object]) -> None:
        """Actions run last first, before the scratch folder goes."""
        self._stack.callback(action)

    def colour(self, index: int) -> str:
        colours = mpl.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
        return colours[index % len(colours)]

    def shade(self, index: int, count: int) -> str:
        """For one of several speeds, slowest first. No series has these colours."""
        return to_hex(mpl.colormaps["inferno"](0.1 + 0.68 * index / max(count - 1, 1)))

    def figure(
        self, rows: int, columns: int, height: float = 1.0, **more: Any
    ) -> tuple[Figure, Any]:
        """A figure and its rows of axes. `height` is a multiple of the style's.

        If the style is one column of a journal wide, the panels stand one above the other.
        """
        width, usual = mpl.rcParams["figure.figsize"]
        if width >= _TWO_COLUMNS_IN or columns == 1:
            return self.sized(rows, columns, (width, usual * height), **more)
        tall = _LEGEND_IN + rows * columns * max(_PANEL_IN, 0.6 * usual * height / rows)
        figure, stack = self.sized(rows * columns, 1, (width, tall))
        grid = stack.reshape(rows, columns)
        for (row, column), axes in np.ndenumerate(grid):
            firsts = {True: grid[0, 0], "col": grid[0, column], "row": grid[row, 0]}
            for share in ("sharex", "sharey"):
                if firsts.get(more.get(share, False), axes) is not axes:
                    getattr(axes, share)(firsts[more[share]])
        return figure, grid

    @staticmethod
    def sized(
        rows: int, columns: int, inches: tuple[float, float], **more: Any
    ) -> tuple[Figure, Any]:
        figure = Figure(inches, layout="constrained")
        FigureCanvasAgg(figure)
        return figure, figure.subplots(rows, columns, squeeze=False, **more)

    def save(self, figure: Figure, name: str, caption: str) -> Picture:
        # Laid out once, not twice for each format: that is most of a figure's time.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        with self._ledger.writing(f"{self.folder.name}/{name}.png", self._basis) as scratch:
            figure.savefig(scratch)
            data = base64.b64encode(scratch.read_bytes()).decode()
        with self._ledger.writing(f"{self.folder.name}/{name}.pdf", self._basis) as scratch:
            figure.savefig(scratch, metadata={"CreationDate": None})
        return Picture(name, caption, f"data:image/png;base64,{data}", hover_data(figure))
