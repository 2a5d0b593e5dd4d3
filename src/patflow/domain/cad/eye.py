"""The impeller's eye: on which side of the blades it lies, and how wide it is."""

import numpy as np

from patflow.constants import Array
from patflow.domain.cad.axis import is_round
from patflow.domain.cad.frame import polar
from patflow.domain.cad.surface import Surface, radius, unit
from patflow.domain.cad.wheel import Wheel


def _wet_probes(walls: Surface, wheel: Wheel) -> Array:
    """Those in the water. From inside a blade, a ray would leave through its root unhindered."""
    probes = np.vstack([wheel.probes(1), wheel.probes(-1)])
    rows, offsets = walls.nearest(probes)
    return probes[np.vecdot(offsets, walls.normals[rows]) < 0]


def open_side(walls: Surface, wheel: Wheel, metal: bool = False) -> int:
    """Return 1 if water can reach the blades from the wheel's +z, -1 if from -z, 0 if unclear.

    Rays leave the blades' inner ends along the shaft and towards it. The hub stops those on one
    side. `walls` bound the water, or with `metal` the impeller alone.
    """
    local = wheel.frame.view(walls)
    probes = wheel.probes(1) if metal else _wet_probes(walls, wheel)
    points = wheel.frame.local(probes)
    points = points[np.argsort(radius(points))[: len(points) // 5]]
    starts, inward, escapes = np.tile(points, (3, 1)), -unit(points * [1, 1, 0]), {}
    for side in (1, -1):
        ways = np.vstack([unit(tilt * inward + [0, 0, side]) for tilt in (0, 0.5, 1.2)])
        reached = side * (starts[:, 2] + local.cast(starts, ways)[0] * ways[:, 2])
        beyond = (side * wheel.blades.corners[..., 2]).max() + 0.02 * wheel.radius
        escapes[side] = np.sum(np.isinf(reached) if metal else reached > beyond)
    return next((side for side in escapes if escapes[side] > 2 * escapes[-side] + 1), 0)


def bore_side(surface: Surface, wheel: Wheel, metal: bool = False) -> int:
    """Return 1 if the bore that leads to the blades lies along the wheel's +z, otherwise -1."""
    local = wheel.frame.view(surface)
    r, z = radius(local.centres), local.centres[:, 2]
    radial = polar(local.centres, local.normals)[0] * (-1 if metal else 1)
    rows = np.flatnonzero((radial > 0.7) & (r < 0.85 * wheel.radius) & (abs(z) < 2 * wheel.radius))
    rows = rows[is_round(local, rows)]
    lean = (local.areas * r * z)[rows].sum() if len(rows) else wheel.blades.centres[:, 2].sum()
    return 1 if lean >= 0 else -1


def eye_side(surface: Surface, wheel: Wheel, metal: bool = False) -> int:
    """Return 1 if the eye looks along the wheel's +z, and -1 if it looks the other way."""
    return open_side(surface, wheel, metal) or bore_side(surface, wheel, metal)


def eye_diameter(
    local: Surface, mouth: Array, wheel: Wheel, bore: float
) -> tuple[float, list[str]]:
    """Return the eye's diameter, which is less than the impeller's, and notes on it.

    `mouth` masks the rotor's interfaces and openings, and `bore` is the suction's diameter.
    """
    r = radius(local.corners).max(axis=1)
    regions = np.unique(local.regions[mouth & (abs(local.normals[:, 2]) > 0.7)])
    eyes = [r[mouth & (local.regions == region)].max() for region in regions]
    found = 2 * float(max((x for x in eyes if x < 0.95 * wheel.radius), default=bore / 2))
    if found < 2 * wheel.radius:
        return found, []
    found = 2 * float(radius(wheel.blades.corners).min())
    return found, [
        f"The suction, {bore * 1e3:.4g} mm across, is wider than the impeller, so check in the "
        "picture that walls lead its water into the blades. Unless 'impeller.eye_diameter' is "
        f"given, the eye is taken at the blades' inner ends, {found * 1e3:.3g} mm."
    ]
