"""Pictures of the geometry, the mesh and the flow: rendered elsewhere, captioned here."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from patflow.constants import RPM, Array
from patflow.performance.table import SeriesKey
from patflow.plan.records import Point, PointResult
from patflow.report.answer import nearest_best
from patflow.report.blocks import Block, Picture, Text
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words, listed, marked
from patflow.setup.graphics import drawing_environment
from patflow.validation.analysis import Analysis

RENDER = [sys.executable, "-P", "-m", "patflow.report.render"]
_TIMEOUT_S = 900
_FIELDS = {
    "pressure": "Static pressure (kPa)",
    "velocity": "Velocity (m/s)",
    "blades": "Static pressure (kPa)",
}
_RANGE = ["velocity", "tongue"]
_NO_OPENGL = "Drawing needs OpenGL libraries, which `patflow setup` fetches."


def _drawable(analysis: Analysis, mode: str) -> list[PointResult]:
    outcome = analysis.outcome
    return [
        run
        for run in outcome.with_sources
        if run.point.mode == mode and run.point.has_flow_coefficient and run.solution
        if run.folder and run.point.mesh in outcome.mesh_files
        if (outcome.folder / run.folder / "fields.npz").is_file()
    ]


def _coefficient(run: PointResult) -> float:
    return run.point.flow / run.point.speed


def _over_the_range(analysis: Analysis) -> list[PointResult]:
    """A turbine at its lowest, best and highest flow coefficient, if those are three runs."""
    key = next((key for key in analysis.leading if key.mode == "turbine"), None)
    runs = [run for run in _drawable(analysis, "turbine") if SeriesKey.of_point(run.point) == key]
    if (best := nearest_best(analysis, runs)) is None:
        return []
    chosen = [min(runs, key=_coefficient), best, max(runs, key=_coefficient)]
    return chosen if len(set(map(_coefficient, chosen))) == 3 else []


def _failure(process: subprocess.Popen[bytes], folder: Path) -> str:
    """Wait for the pictures. Returns why some are missing, if they are."""
    try:
        status = process.wait(_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        return f"drawing took over {_TIMEOUT_S} s."
    if (folder / "scales.json").exists():
        return ""
    printed = (folder / "render.log").read_text(errors="replace").strip().splitlines()
    last = printed[-1][:300] if printed else f"exit status {status}"
    return f"{last}." if status == 1 else f"{last}. {_NO_OPENGL}"


def _show(axes: Axes, canvas: Canvas, name: str) -> None:
    with Image.open(canvas.scratch / f"{name}.png") as image:
        axes.imshow(image.convert("RGB"))
    axes.set_axis_off()


def _in_pairs(canvas: Canvas, name: str, titles: dict[str, str], caption: str) -> Picture:
    rows = len(titles) // 2
    figure, grid = canvas.figure(rows, 2, 1.25 * rows)
    for axes, view in zip(grid.flat, titles, strict=True):
        _show(axes, canvas, view)
    marks.letter(grid, list(titles.values()))
    return canvas.save(figure, name, caption)


def _scales(canvas: Canvas) -> dict[str, Any]:
    return dict(json.loads((canvas.scratch / "scales.json").read_text()))


def _fields(canvas: Canvas, names: list[str], labels: list[str]) -> tuple[Figure, Array]:
    """Pictures in rows of three, and under the last row each column's scale."""
    rows, scales = len(names) // 3, _scales(canvas)
    figure, grid = canvas.figure(rows, 3, 0.28 + 0.85 * rows)
    for axes, name in zip(grid.flat, names, strict=True):
        _show(axes, canvas, name)
    for axes, name, label in zip(grid[-1], names[-3:], labels, strict=True):
        scale = ScalarMappable(Normalize(*scales[name]))
        figure.colorbar(scale, ax=axes, location="bottom", label=label, shrink=0.85, pad=0.02)
    return figure, grid


def _how_seen(canvas: Canvas, point: Point) -> str:
    is_anticlockwise = (point.mode == "pump") == (_scales(canvas)["side"] > 0)
    when = " The fields are those of the last time step." if point.stage == "sliding" else ""
    return (
        "The plane cuts the middle of the blades' outer edge. It is seen from the suction, and the "
        f"impeller turns {'anti' * is_anticlockwise}clockwise. Velocity is relative to the "
        f"impeller in the rotating zone, and absolute outside it.{when}"
    )


def _range(words: Words, canvas: Canvas, runs: list[PointResult]) -> Picture:
    names = [f"range{n}_{view}" for view in _RANGE for n in range(3)]
    figure, grid = _fields(canvas, names, [_FIELDS["velocity"]] * 3)
    marks.letter(grid, ["lowest flow", "near the best", "highest flow", "", "", ""])
    duties = (
        f"({letter}) {words.duty(run.point.speed / RPM, run.point.flow)}{marked(run.status)}"
        for letter, run in zip("abc", runs, strict=True)
    )
    caption = (
        f"Velocity as a turbine ({words.series(SeriesKey.of_point(runs[0].point))}) at "
        f"{listed(duties)}. (d) to (f) are close views of these; arrows give the direction alone. "
    )
    if any(run.point.variant for run in runs):
        caption += "By similarity, a run stands for every duty with its ratio of flow to speed. "
    return canvas.save(figure, "flow_range", caption + _how_seen(canvas, runs[0].point))


def _flow(words: Words, canvas: Canvas, run: PointResult) -> Picture:
    point = run.point
    figure, grid = _fields(
        canvas, [f"{point.mode}_{view}" for view in _FIELDS], [*_FIELDS.values()]
    )
    marks.letter(grid, ["pressure", "velocity", "on the impeller"])
    series = words.series(SeriesKey.of_point(point))
    caption = (
        f"As a {point.mode} at {words.duty(point.speed / RPM, point.flow)}: {series}"
        f"{marked(run.status)}. Pressure is above the outlet's. {_how_seen(canvas, point)}"
    )
    return canvas.save(figure, f"flow_{point.mode}", caption)


def views(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    """Starts to render at once, so that other figures can be drawn meanwhile."""
    outcome = analysis.outcome
    built = {name: path for name, path in outcome.mesh_files.items() if path.is_file()}
    if not (built and outcome.reference_dimensions):
        return iter(())
    level = next((key.mesh for key in analysis.leading if key.mesh in built), next(iter(built)))
    bests = (nearest_best(analysis, _drawable(analysis, mode)) for mode in ("turbine", "pump"))
    runs, spread = list(filter(None, bests)), _over_the_range(analysis)
    named = {run.point.mode: run for run in runs} | {f"range{n}": r for n, r in enumerate(spread)}
    flows = [
        {
            "name": name,
            "mesh": outcome.mesh_files[run.point.mesh],
            "fields": outcome.folder / run.folder / "fields.npz",
            "omega": run.point.speed if run.point.mode == "pump" else -run.point.speed,
            "views": list(_FIELDS) if name == run.point.mode else _RANGE,
        }
        for name, run in named.items()
    ]
    sizes = outcome.reference_dimensions
    job = {"mesh": built[level], "diameter": sizes.diameter, "flows": flows}
    job["tongue"] = sizes.tongue or (sizes.diameter / 2, 0)
    path = canvas.scratch / "job.json"
    path.write_text(json.dumps(job | {"colours": mpl.rcParams["image.cmap"]}, default=str))
    with (canvas.scratch / "render.log").open("wb") as log:
        process = subprocess.Popen(
            [*RENDER, str(path)], stdout=log, stderr=log, env=drawing_environment(canvas.scratch)
        )
    canvas.at_exit(process.wait)
    canvas.at_exit(process.kill)

    def blocks() -> Iterator[Block]:
        failure = _failure(process, canvas.scratch)
        if (canvas.scratch / "tongue.png").exists():
            caption = (
                "The suction is blue and the discharge orange. The impeller is drawn as its wetted "
                "walls, without the shroud, so its blades look hollow."
            )
            titles = {"domain": "fluid domain", "impeller": "impeller"}
            yield _in_pairs(canvas, "geometry", titles, caption)
            titles = {
                "section": "cut through the impeller's outlet",
                "tongue": "close view at the " + ("tongue" if sizes.tongue else "blade tips"),
                "surface": "walls of the rotating zone",
                "casing": "all walls",
            }
            caption = f"The {level} mesh, seen from the suction. The rotating zone is tinted."
            yield _in_pairs(canvas, "mesh", titles, caption)
        if failure:
            yield Text(f"Some pictures could not be drawn: {failure}", "caution")
        else:
            yield from (_flow(Words(analysis), canvas, run) for run in runs)
            if spread:
                yield _range(Words(analysis), canvas, spread)

    return blocks()
