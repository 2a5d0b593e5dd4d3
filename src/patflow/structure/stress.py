"""Measures of a stress field that hold at sharp corners."""

import numpy as np
from scipy.spatial import KDTree

from patflow.constants import Array
from patflow.structure.solid import Solid

COMFORTABLE = 3.0
"""A safety factor under this is flagged: fatigue, notches and casting flaws are not modelled."""
PATCH = 0.015
"""Radius over which the surface's stress is averaged, in impeller diameters."""


def mesh_error(refinement: float) -> float:
    """By what share a hot spot's stress may be low: an envelope of benchmarks/stress_mesh.py."""
    return 0.01 + 0.15 / refinement**4


def von_mises(stress: Array) -> Array:
    """Of rows xx, yy, zz, xy, yz, zx."""
    normal, shear = stress[:, :3], stress[:, 3:]
    differences = normal - np.roll(normal, 1, axis=1)
    return np.sqrt((differences**2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))


def max_principal(stress: Array) -> Array:
    return np.asarray(np.linalg.eigvalsh(stress[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])[:, -1])


def hot_spot(solid: Solid, values: Array, radius: float) -> tuple[float, Array]:
    """The highest mean of the samples' `values` over the surface within `radius` of a node.

    Returns it and that node's place. Elastic stress is infinite in a sharp inner corner, so a
    node's own value grows with every refinement; its integral is finite, and the mean converges.
    """
    nodes = np.unique(solid.faces)
    pairs = KDTree(solid.nodes[nodes]).sparse_distance_matrix(
        KDTree(solid.samples), radius, output_type="ndarray"
    )
    node, sample = pairs["i"], pairs["j"]
    weights = np.linalg.norm(solid.areas, axis=1)[sample]
    means = np.bincount(node, weights * values[sample]) / (np.bincount(node, weights) + 1e-300)
    return float(means.max()), solid.nodes[nodes[means.argmax()]]
