"""Views of a mean flow: entropy production, the impeller's passage, and its vortex cores."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from patflow.constants import Array
from patflow.flow.surfaces import CORE_SHARE, CORES_END, TEMPERATURE, FlowSurfaces, Surface
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.plots.column import column_figure, save_column

_SPANS = np.linspace(0.02, 0.98, 9)
_POSITIONS = np.linspace(-0.4, 1.2, 33)


def _seen(flow: FlowSurfaces, vectors: Array) -> Array:
    """As seen from the suction: to the right, up, and towards the eye."""
    return vectors * [flow.passage.side, 1, flow.passage.side]


def _plan(
    axes: Axes, points: Array, triangles: Array, values: Array, seen: Array
) -> ScalarMappable:
    """Colour a surface. A few extreme values among those `seen` do not use up the colours."""
    low, high = np.percentile(values[seen], [1, 99.5])
    x, y = points[:, :2].T
    colours = axes.tripcolor(
        Triangulation(x, y, triangles),
        values,
        shading="gouraud",
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    axes.set(
        aspect="equal", xlim=(x[seen].min(), x[seen].max()), ylim=(y[seen].min(), y[seen].max())
    )
    axes.set_axis_off()
    return colours


def entropy_map(canvas: Canvas, flow: FlowSurfaces, mode: str, where: str) -> Picture:
    figure, ((axes,),) = column_figure(canvas, 1, 1, 100)
    cut, radius = flow.outlet_plane(), np.abs(flow.blades().points[:, :2]).max()
    near = np.abs(cut.points[:, :2]).max(axis=1) < 2.6 * radius
    colours = _plan(axes, _seen(flow, cut.points), cut.triangles, cut.values["log_entropy"], near)
    figure.colorbar(
        colours,
        location="bottom",
        pad=0.02,
        label="Turbulent entropy production (W/(m³ K))",
        ticks=MaxNLocator(5, integer=True),
        format=FuncFormatter(lambda power, _: f"{float(f'{10.0**power:.2g}'):g}"),
    )
    caption = (
        f"Entropy production by turbulence, ρε/T at {TEMPERATURE:.0f} K, {where}. The plane cuts "
        "the middle of the blades' outer edge, and is seen from the suction."
    )
    return save_column(canvas, figure, f"entropy_{mode}", caption)


def _arrows(axes: Axes, places: Array, vectors: Array, length: float) -> None:
    """Arrows of one length: the colours give the speed."""
    ways = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    style: dict[str, Any] = {"color": "white", "pivot": "middle", "width": 0.004, "headwidth": 4}
    axes.quiver(*places.T, *(length * ways).T, angles="xy", scale_units="xy", scale=1, **style)


def _blade_to_blade(axes: Axes, flow: FlowSurfaces) -> ScalarMappable:
    sheet = flow.mid_span()
    points, velocity = _seen(flow, sheet.points), _seen(flow, sheet.values["relative"])
    speed = np.linalg.norm(velocity, axis=1)
    colours = _plan(axes, points, sheet.triangles, speed, np.isfinite(speed))
    step = np.ptp(points[:, 0]) / 22
    offsets = points[:, :2] / step
    order = np.linalg.norm(offsets - np.rint(offsets), axis=1).argsort()
    picked = order[np.unique(np.rint(offsets[order]), axis=0, return_index=True)[1]]
    _arrows(axes, points[picked, :2], velocity[picked, :2], 0.75 * step)
    return colours


def _meridional(axes: Axes, flow: FlowSurfaces) -> ScalarMappable:
    places, velocity = (each * [1, flow.passage.side] for each in flow.layers(_SPANS, _POSITIONS))
    places *= 1e3
    is_found = np.isfinite(places[..., 0])
    is_ragged = ~is_found[is_found.any(axis=1)].all(axis=0) & (np.abs(_POSITIONS - 0.5) > 0.51)
    places[:, is_ragged] = velocity[:, is_ragged] = np.nan
    index = np.arange(places[..., 0].size).reshape(places.shape[:2])
    a, b, c, d = (
        part.ravel() for part in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:])
    )
    triangles, flat = np.r_[np.c_[a, b, c], np.c_[a, c, d]], places.reshape(-1, 2)
    triangles = triangles[np.isfinite(flat[triangles]).all(axis=(1, 2))]
    speed = np.linalg.norm(velocity, axis=2).ravel()
    colours = _plan(axes, np.nan_to_num(flat), triangles, np.nan_to_num(speed), np.isfinite(speed))
    for edge in (0, 1):
        axes.plot(*places[:, np.abs(_POSITIONS - edge).argmin()].T, color="black", linewidth=0.8)
    some = np.s_[1::2, 1::3]
    length = (np.nanmax(flat[:, 0]) - np.nanmin(flat[:, 0])) / 20
    _arrows(axes, places[some].reshape(-1, 2), velocity[some].reshape(-1, 2), length)
    axes.set_axis_on()
    axes.set(xlabel="Radius (mm)", ylabel="Towards the suction (mm)")
    return colours


def passage_views(canvas: Canvas, flow: FlowSurfaces, mode: str, where: str) -> Picture:
    figure, ((above,), (below,)) = column_figure(canvas, 2, 1, 135, height_ratios=(1.35, 1))
    figure.colorbar(_blade_to_blade(above, flow), label="Relative velocity (m/s)", shrink=0.9)
    figure.colorbar(_meridional(below, flow), label="Meridional velocity (m/s)", shrink=0.9)
    marks.letter([above, below], ["blade to blade, at mid-span", "meridional"])
    caption = (
        f"The impeller's flow {where}: (a) seen from the suction, and (b) averaged round the "
        "shaft, with the blades' edges in black. Arrows give the direction alone."
    )
    return save_column(canvas, figure, f"passage_{mode}", caption)


def _shaded(flow: FlowSurfaces, surface: Surface, colours: Array) -> tuple[Array, Array]:
    """Triangles in a tilted view, and their colours, darker where they face away."""
    cos, sin = np.cos(0.5), np.sin(0.5)
    tilt = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    corners = (_seen(flow, surface.points) @ tilt)[surface.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normals[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    return corners, colours * (0.65 + 0.35 * facing[:, None])


def vortex_view(canvas: Canvas, flow: FlowSurfaces, mode: str, where: str) -> Picture:
    figure, ((axes,),) = column_figure(canvas, 1, 1, 95)
    (cores, level), scale = (
        flow.vortex_cores(),
        ScalarMappable(Normalize(0, 1), colormaps["plasma"]),
    )
    parts = [_shaded(flow, flow.blades(), np.full(3, 0.88))]
    if len(cores.triangles):
        span = cores.values["span"][cores.triangles].mean(axis=1)
        parts.append(_shaded(flow, cores, scale.to_rgba(span)[:, :3]))
    corners, colours = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = corners[..., 2].mean(axis=1).argsort()
    style: dict[str, Any] = {"edgecolors": "face", "linewidths": 0.2, "rasterized": True}
    axes.add_collection(
        PolyCollection(list(corners[order, :, :2]), facecolors=colours[order], **style)
    )
    axes.autoscale(tight=True)
    axes.set_aspect("equal")
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, location="bottom", pad=0.02, label="Span, from hub to shroud")
    caption = (
        f"Vortex cores between the blades {where}: the surface Q = {level:,.0f} s⁻² of the "
        f"relative flow, which holds about {CORE_SHARE:.0%} of the impeller's volume. The outer "
        f"{1 - CORES_END:.0%} of the passage is left out."
    )
    return save_column(canvas, figure, f"vortices_{mode}", caption)
