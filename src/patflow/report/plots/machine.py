"""A parametric machine to scale, as it will be meshed: a section and one or two plans."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from patflow.constants import Array
from patflow.domain.blade import blade_profile
from patflow.domain.channel import Channel
from patflow.domain.design import Design
from patflow.domain.diffuser import BEND, CROSSOVER, OUTLET, RETURN_CHANNEL, Stator, round_the_shaft
from patflow.domain.volute import Casing

WATER, BLADE, VANE, INK = "#DCEBF5", "#E0A030", "#7F97AB", "#26323C"

Shape = tuple[Array, str]
"""An outline in metres, and its colour."""


def _circle(radius: float) -> Array:
    turn = np.linspace(0, math.tau, 181)
    return radius * np.c_[np.cos(turn), np.sin(turn)]


def _between(shape: Channel | Stator, start: float, end: float) -> Array:
    """The outline (r, z) of a stretch of a meridional channel."""
    along = np.linspace(start, end, 301)
    return np.vstack([shape.meridional(along, 0.0), shape.meridional(along[::-1], 1.0)])


def _meridian(design: Design, side: int) -> Iterator[Shape]:
    """Outlines (r, z) on one side of the shaft. On side 1, a volute shows its throat."""
    d, channel = design, Channel(design)
    axis = d.hub_diameter / 2 if d.has_through_shaft else 0
    wall = [(diameter / 2, d.eye_z + height) for height, diameter in d.suction_wall]
    shapes = [
        (np.array([(axis, d.eye_z), *wall, (axis, wall[-1][1])]), WATER),
        (_between(channel, 0, channel.interface), WATER),
        (_between(channel, channel.leading_edge, channel.trailing_edge), BLADE),
    ]
    yield from shapes
    if d.eyes > 1:
        yield from ((points * [1, -1] + [0, 2 * d.middle_z], colour) for points, colour in shapes)
    if d.casing == "diffuser":
        stator, outer = Stator(d), d.outer_diameter / 2
        radii = (
            [d.interface_radius, stator.crossover_radius],
            [stator.bend_radius, stator.crossover_radius],
        )
        outwards = np.interp([stator.inlet_radius, outer], radii[0], [0, CROSSOVER])
        inwards = np.interp([outer, stator.return_outlet_radius], radii[1], [BEND, RETURN_CHANNEL])
        yield _between(stator, 0, OUTLET), WATER
        yield from ((_between(stator, *ends), VANE) for ends in (outwards, inwards))
    else:
        spiral = float(np.linalg.norm(Casing(d).spiral_at(np.array([math.pi * (1.5 + side / 2)]))))
        r = [d.interface_radius, spiral, spiral, d.interface_radius]
        yield np.c_[r, d.middle_z + d.width / 2 * np.array([-1, -1, 1, 1])], WATER


def _section(design: Design) -> Iterator[Shape]:
    for side in (1, -1):
        for points, colour in _meridian(design, side):
            yield points[:, ::-1] * [1, side], colour


def _plan(design: Design) -> Iterator[Shape]:
    d, channel = design, Channel(design)
    if d.casing == "diffuser":
        stator = Stator(d)
        yield _circle(stator.crossover_radius), WATER
        yield from ((v, VANE) for v in round_the_shaft(np.vstack(stator.diffuser_vane()), d.vanes))
    else:
        casing, bore = Casing(d), d.outlet_diameter
        x, flange, _ = casing.outlet_centre
        end = flange + d.pipe_length * bore
        branch = np.c_[x + bore / 2 * np.array([1, 1, -1, -1]), [flange, end, end, flange]]
        yield np.vstack([casing.spiral(), branch, casing.tongue()]), WATER
    yield _circle(d.diameter / 2), WATER
    blade = channel.place(np.vstack(blade_profile(d, channel)), 0.5)[:, :2]
    yield from ((each, BLADE) for each in round_the_shaft(blade, d.blades))


def _return_channel(design: Design) -> Iterator[Shape]:
    stator = Stator(design)
    yield _circle(stator.crossover_radius), WATER
    yield _circle(design.hub_diameter / 2), "white"
    vanes = round_the_shaft(np.vstack(stator.return_vane()), design.return_vanes)
    yield from ((vane, VANE) for vane in vanes)


def _draw(axes: Axes, title: str, shapes: Iterator[Shape]) -> None:
    for points, colour in shapes:
        axes.fill(*1e3 * points.T, facecolor=colour, edgecolor=INK, linewidth=0.5)
    axes.set(title=title, xlabel="mm")
    axes.set_aspect("equal", adjustable="datalim")


def view_count(design: Design) -> int:
    return 3 if design.casing == "diffuser" else 2


def draw_machine(design: Design, row: Sequence[Axes]) -> None:
    views = {
        "Section through the shaft": _section,
        "Seen from the suction": _plan,
        "The return vanes behind it": _return_channel,
    }
    for axes, (title, view) in zip(row, views.items(), strict=False):
        _draw(axes, title, view(design))


def machine_figure(design: Design) -> Figure:
    figure = Figure((4.5 * view_count(design), 5), layout="constrained")
    draw_machine(design, figure.subplots(1, view_count(design)))
    return figure
