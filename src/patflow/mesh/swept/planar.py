"""Plane meshes of quadrilaterals, and sweeping them into hexahedra."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product

import numpy as np

from patflow.constants import Array
from patflow.domain.kernel import gmsh, gmsh_session
from patflow.domain.meshing import set_options
from patflow.errors import JobError
from patflow.mesh.assemble import pad
from patflow.mesh.swept.blocks import split_blocks

_STRETCHES = (0.9, 1.0, 1.1)
"""Factors on the blocks' size. gmsh tries each, since its quadrilaterals are a matter of luck."""


def fill(
    points: Array, loops: Sequence[Array], split: int = 1, layout: int = 0
) -> tuple[Array, Array]:
    """Mesh the inside of the first loop of point indices, less the other loops.

    Cell sizes follow the loops' own spacing, and their points are kept. Returns `points` with the
    new ones after them, and anticlockwise quadrilaterals with a few triangles padded with -1.
    gmsh draws blocks on every `split`th point of the loops, and those are split into the cells.
    It draws several layouts of them: 0 is the best, 1 the next, and so on.
    """
    corners = [loop[::split] for loop in loops]
    drawn = (_blocks(points, corners, *settings) for settings in product((6, 5), _STRETCHES))
    distinct: dict[float, tuple[Array, Array]] = {}
    for each in drawn:
        distinct.setdefault(_cost(*each), each)
    meshed, blocks = distinct[sorted(distinct)[min(layout, len(distinct) - 1)]]
    return split_blocks(meshed, blocks, list(loops), len(points), split)


def _sizes(loops: Sequence[Array], stretch: float) -> Callable[[float, float], float]:
    """The wanted size at (x, y): that of the edges nearby, growing away from the short ones."""
    ends = [(loop @ [1, 1j], np.roll(loop, -1, axis=0) @ [1, 1j]) for loop in loops]
    a, b = np.concatenate(ends, axis=1)
    middles, lengths = (a + b) / 2, np.abs(b - a)

    def size(x: float, y: float) -> float:
        return stretch * min(lengths.max(), (lengths + 0.6 * abs(middles - complex(x, y))).min())

    return size


def _cost(points: Array, blocks: Array) -> float:
    """How many blocks there are, with more weight on those whose corners are far from square.

    A triangle that gmsh's smoothing has folded outweighs all else.
    """
    quads = blocks[blocks[:, 3] >= 0]
    folded = np.count_nonzero(_turns(blocks[blocks[:, 3] < 0, :3], points)[:, 0] <= 0)
    sines = np.maximum(np.sin(_turns(quads, points)), 0.05)
    return (
        round(float((sines**-2).mean(axis=1).sum()) + 3 * (len(blocks) - len(quads)), 3)
        + 1e4 * folded
    )


def _blocks(
    points: Array, loops: Sequence[Array], algorithm: int, stretch: float
) -> tuple[Array, Array]:
    geo, scale = gmsh.model.geo, float(np.ptp(points[loops[0]]))
    with gmsh_session():
        wires = []
        for loop in loops:
            tags = [geo.addPoint(*(points[i] / scale).round(8), 0) for i in loop]
            lines = [geo.addLine(a, b) for a, b in zip(tags, tags[1:] + tags[:1], strict=True)]
            for line in lines:
                geo.mesh.setTransfiniteCurve(line, 2)
            wires.append(geo.addCurveLoop(lines))
        geo.mesh.setRecombine(2, geo.addPlaneSurface(wires))
        geo.synchronize()
        set_options("Mesh", Algorithm=algorithm, Smoothing=8, MeshSizeFromPoints=0)
        set_options("Mesh", MeshSizeExtendFromBoundary=0)
        size = _sizes([points[loop] / scale for loop in loops], stretch)
        gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, x, y, _z, _size: size(x, y))
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # gmsh raises nothing more specific
            raise JobError(f"a section of the machine could not be meshed: {error}") from None
        inner, coordinates, _ = gmsh.model.mesh.getNodes(2)
        index = np.full(int(gmsh.model.mesh.getMaxNodeTag()) + 1, -1)
        index[inner] = len(points) + np.arange(len(inner))
        for tag, i in enumerate(np.concatenate(loops), start=1):
            index[gmsh.model.mesh.getNodes(0, tag)[0]] = i
        triangles, quads = (gmsh.model.mesh.getElementsByType(kind)[1] for kind in (2, 3))
    points = np.vstack([points, coordinates.reshape(-1, 3)[:, :2] * scale])
    polygons = np.vstack([index[quads].reshape(-1, 4), pad(index[triangles].reshape(-1, 3), 4)])
    return points, _split_flat(_unfolded(anticlockwise(polygons, points), points), points)


def _turns(polygons: Array, points: Array) -> Array:
    """The angle through which the outline turns at each corner of a polygon."""
    corners = (points @ [1, 1j])[polygons]
    edges = np.roll(corners, -1, axis=1) - corners
    return np.angle(edges / np.roll(edges, 1, axis=1))


def _unfolded(polygons: Array, points: Array) -> Array:
    """gmsh may cut off a vane's nose with a cell, and give it back as a clockwise triangle.

    The two are replaced by a fan of triangles from the nose.
    """
    cells = [row[row >= 0].tolist() for row in polygons]
    triangles = polygons[polygons[:, 3] < 0, :3]
    turns = _turns(triangles, points)
    for folded, turn in zip(triangles[turns[:, 0] < 0], turns[turns[:, 0] < 0], strict=True):
        nose, *chord = np.roll(folded, -np.abs(turn).argmin()).tolist()
        pair = [cell for cell in cells if set(chord) <= set(cell)]
        if len(pair) == 2 and folded.tolist() in pair:
            (other,) = (cell for cell in pair if nose not in cell)
            rim = np.roll(other, -other.index(chord[0])).tolist()
            cells = [cell for cell in cells if cell not in pair]
            cells += [[nose, a, b] for a, b in pairwise(rim)]
    return np.array([cell + [-1] * (4 - len(cell)) for cell in cells])


def _split_flat(polygons: Array, points: Array) -> Array:
    """Cut in two each quadrilateral that has a corner of nearly 180°."""
    quads, triangles = polygons[polygons[:, 3] >= 0], polygons[polygons[:, 3] < 0]
    turns = _turns(quads, points)
    turns *= np.sign(turns.sum(axis=1, keepdims=True))
    flat = turns.min(axis=1) < np.radians(25)
    order = (turns[flat].argmin(axis=1)[:, None] + np.arange(4)) % 4
    cut = np.take_along_axis(quads[flat], order, axis=1)
    return np.vstack([quads[~flat], triangles, pad(cut[:, :3], 4), pad(cut[:, [0, 2, 3]], 4)])


def anticlockwise(polygons: Array, points: Array) -> Array:
    """A mesh whose cells all wind one way, reversed if that way is clockwise."""
    a, b, c = (points @ [1, 1j])[polygons[:, :3].T]
    if np.sign(((c - a) * np.conj(b - a)).imag).sum() > 0:
        return polygons
    return np.where(polygons[:, 3:] < 0, polygons[:, [0, 2, 1, 3]], polygons[:, [0, 3, 2, 1]])


def grid_quads(grid: Array) -> Array:
    """The quadrilaterals of a two-dimensional array of point indices."""
    corners = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def bordered(
    points: Array, polygons: Array, line: Array, beyond: Array, rows: int
) -> tuple[Array, Array]:
    """Add rows of cells between a closed line of point indices and the new points `beyond`.

    Cells of one depth along an interface keep its interpolation weights even as it slides.
    """
    rings = np.vstack([line, len(points) + np.arange(rows * len(line)).reshape(rows, -1)])
    points = np.vstack([points, *np.linspace(points[line], beyond, rows + 1)[1:]])
    return points, np.vstack([polygons, ring_quads(rings, points)])


def ring_quads(rings: Array, points: Array) -> Array:
    """Anticlockwise quadrilaterals between closed rings of point indices."""
    return anticlockwise(grid_quads(np.c_[rings, rings[:, 0]]), points)


def sweep(polygons: Array, sheets: Array) -> Array:
    """Hexahedra and wedges between successive sheets; `sheets[k, i]` is point i on sheet k."""
    cells = []
    for rows in (polygons[polygons[:, 3] >= 0], polygons[polygons[:, 3] < 0, :3]):
        joined = np.concatenate([sheets[:-1][:, rows], sheets[1:][:, rows]], axis=-1)
        cells.append(pad(joined.reshape(-1, joined.shape[-1]), 8))
    return np.vstack(cells)


def circle(radius: float, angles: Array) -> Array:
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def left_normals(line: Array, closed: bool) -> Array:
    """Unit normals at the points of a polyline, bisecting its corners."""
    edges = np.diff(np.vstack([line[-1:], line, line[:1]]) if closed else line, axis=0)
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    if not closed:
        edges = np.vstack([edges[:1], edges, edges[-1:]])
    tangents = edges[:-1] + edges[1:]
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    return np.c_[-tangents[:, 1], tangents[:, 0]]
