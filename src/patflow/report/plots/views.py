"""Pictures of the geometry, the mesh and the flow: rendered elsewhere, captioned here."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from patflow.constants import RPM, Array
from patflow.performance.table import SeriesKey, solved
from patflow.plan.records import PointResult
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
_NO_OPENGL = "Drawing needs OpenGL libraries, which `patflow setup` fetches."


def _drawable(analysis: Analysis, mode: str) -> list[PointResult]:
    outcome = analysis.outcome
    sources = [run for run in outcome.side_results if run.point.variant == "similarity"]
    return [
        run
        for run in (*outcome.results, *sources)
        if run.point.mode == mode and run.point.has_flow_coefficient and run.solution
        if run.folder and run.point.mesh in outcome.mesh_files
        if (outcome.folder / run.folder / "fields.npz").is_file()
    ]


def _coefficient(run: PointResult) -> float:
    return run.point.flow / run.point.speed


def _nearest_the_best(analysis: Analysis, runs: list[PointResult]) -> PointResult | None:
    """In efficiency, and converged if any is."""
    table = solved(analysis.table).dropna(subset=analysis.efficiency)
    table = table[table["mode"].isin([run.point.mode for run in runs])]
    if table.empty:
        return None
    best = table.loc[table[analysis.efficiency].idxmax()]
    duty = best["flow_m3_s"] / (best["speed_rpm"] * RPM)
    return min(
        runs,
        key=lambda run: (
            run.status != "converged",
            round(abs(_coefficient(run) / duty - 1), 1),
            run.point.stage != "sliding",
            -run.cells,
        ),
    )


def _over_the_range(analysis: Analysis) -> list[PointResult]:
    """A turbine at its lowest, best and highest flow coefficient, if those are three runs."""
    key = next((key for key in analysis.leading if key.mode == "turbine"), None)
    runs = [run for run in _drawable(analysis, "turbine") if SeriesKey.of_point(run.point) == key]
    if (best := _nearest_the_best(analysis, runs)) is None:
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


def _pair(canvas: Canvas, name: str, titles: dict[str, str], caption: str) -> Picture:
    figure, grid = canvas.figure(1, 2, 1.25)
    for axes, view in zip(grid[0], titles, strict=True):
        _show(axes, canvas, view)
    marks.letter(grid, list(titles.values()))
    return canvas.save(figure, name, caption)


def _fields(canvas: Canvas, labels: dict[str, str]) -> tuple[Figure, Array]:
    """Three pictures by their names, each over its own scale."""
    scales = json.loads((canvas.scratch / "scales.json").read_text())
    figure, grid = canvas.figure(1, 3, 1.13)
    for axes, (name, label) in zip(grid[0], labels.items(), strict=True):
        _show(axes, canvas, name)
        scale = ScalarMappable(Normalize(*scales[name]))
        figure.colorbar(scale, ax=axes, location="bottom", label=label, shrink=0.85, pad=0.02)
    return figure, grid


def _range(words: Words, canvas: Canvas, runs: list[PointResult]) -> Picture:
    figure, grid = _fields(canvas, {f"range{n}_velocity": _FIELDS["velocity"] for n in range(3)})
    marks.letter(grid, ["lowest flow", "near the best", "highest flow"])
    duties = (
        f"({letter}) {words.duty(run.point.speed / RPM, run.point.flow)}{marked(run.status)}"
        for letter, run in zip("abc", runs, strict=True)
    )
    caption = (
        f"Velocity as a turbine ({words.series(SeriesKey.of_point(runs[0].point))}) at "
        f"{listed(duties)}. It is relative to the impeller in the rotating zone."
    )
    return canvas.save(figure, "flow_range", caption)


def _flow(words: Words, canvas: Canvas, run: PointResult) -> Picture:
    point = run.point
    figure, grid = _fields(canvas, {f"{point.mode}_{view}": text for view, text in _FIELDS.items()})
    marks.letter(grid, ["pressure", "velocity", "on the impeller"])
    series = words.series(SeriesKey.of_point(point))
    caption = (
        f"As a {point.mode} at {words.duty(point.speed / RPM, point.flow)}: {series}"
        f"{marked(run.status)}. Pressure is above the outlet's. Velocity is relative to the "
        "impeller in the rotating zone and absolute outside it."
    )
    return canvas.save(figure, f"flow_{point.mode}", caption)


def views(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    """Starts to render at once, so that other figures can be drawn meanwhile."""
    outcome = analysis.outcome
    built = {name: path for name, path in outcome.mesh_files.items() if path.is_file()}
    if not (built and outcome.reference_dimensions):
        return iter(())
    level = next((key.mesh for key in analysis.leading if key.mesh in built), next(iter(built)))
    bests = (_nearest_the_best(analysis, _drawable(analysis, mode)) for mode in ("turbine", "pump"))
    runs, spread = list(filter(None, bests)), _over_the_range(analysis)
    named = {run.point.mode: run for run in runs} | {f"range{n}": r for n, r in enumerate(spread)}
    flows = [
        {
            "name": name,
            "mesh": outcome.mesh_files[run.point.mesh],
            "fields": outcome.folder / run.folder / "fields.npz",
            "omega": run.point.speed if run.point.mode == "pump" else -run.point.speed,
            "views": list(_FIELDS) if name == run.point.mode else ["velocity"],
        }
        for name, run in named.items()
    ]
    job = {"mesh": built[level], "diameter": outcome.reference_dimensions.diameter, "flows": flows}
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
        if (canvas.scratch / "section.png").exists():
            caption = "The suction is blue and the discharge orange. No view shows the shroud."
            yield _pair(
                canvas,
                "geometry",
                {"domain": "fluid domain", "impeller": "impeller"},
                caption,
            )
            titles = {
                "section": "cut through the impeller's outlet",
                "surface": "walls of the rotating zone",
            }
            caption = f"The {level} mesh, seen from the suction. The rotating zone is tinted."
            yield _pair(canvas, "mesh", titles, caption)
        if failure:
            yield Text(f"Some pictures could not be drawn: {failure}", "caution")
        else:
            yield from (_flow(Words(analysis), canvas, run) for run in runs)
            if spread:
                yield _range(Words(analysis), canvas, spread)

    return blocks()
