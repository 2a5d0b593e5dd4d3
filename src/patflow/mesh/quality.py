"""Checks that a mesh must pass before any solver time is spent on it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from patflow.constants import Array
from patflow.errors import JobError
from patflow.mesh.model import Mesh, Patch

MAX_NON_ORTHOGONALITY = 85.0
MAX_SKEWNESS = 6.0
_GAP = 0.25  # the most that an interface may stray from its partner, in face sizes
_TURNS = np.radians([0.0, 37.0, 101.0, 163.0, 251.0])


@dataclass(frozen=True)
class Quality:
    max_non_orthogonality: float
    mean_non_orthogonality: float
    max_skewness: float


class PoorFaces(JobError):
    """Faces past a limit of quality, with the centre and the longest edge of each."""

    def __init__(self, message: str, mesh: Mesh, rows: Array) -> None:
        super().__init__(message)
        faces = mesh.faces[rows]
        corners = mesh.points[np.where(faces < 0, faces[:, :1], faces)]
        self.centres = mesh.face_centres[rows]
        self.sizes = _length(corners - np.roll(corners, 1, axis=1)).max(axis=1)


def _where(point: Array) -> str:
    return "({:.1f}, {:.1f}, {:.1f}) mm".format(*point * 1e3)


def _length(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))


def _check_interface(mesh: Mesh, patch: Patch, partner: Patch) -> None:
    """Each face must lie against the partner, at any angle of the rotor if one side turns."""
    own, other = mesh.patch_faces(patch.name), mesh.patch_faces(partner.name)
    areas, other_areas = _length(mesh.face_areas[own]), _length(mesh.face_areas[other])
    centres, other_centres = mesh.face_centres[own], mesh.face_centres[other]
    normals = mesh.face_areas[other] / other_areas[:, None]
    sliding = mesh.on_rotor(patch.name) != mesh.on_rotor(partner.name)
    problem = "is not a surface of revolution" if sliding else "does not match its partner"
    corners = mesh.faces[other]
    spokes = _length(mesh.points[corners] - other_centres[:, None])
    reach = np.where(corners < 0, 0, spokes).max(axis=1)
    tree = KDTree(other_centres)
    for angle in _TURNS if sliding else _TURNS[:1]:
        planar = (centres[:, 0] + 1j * centres[:, 1]) * np.exp(1j * angle)
        turned = np.c_[planar.real, planar.imag, centres[:, 2]]
        distance, near = tree.query(turned, k=list(range(1, min(24, len(reach)) + 1)))
        gap = np.abs(np.vecdot(turned[:, None] - other_centres[near], normals[near]))
        against = (distance <= 1.15 * reach[near]) & (gap <= 2 * _GAP * reach[near])
        if not against.any(axis=1).all():
            stray = centres[against.any(axis=1).argmin()]
            raise JobError(
                f"interface '{patch.name}' {problem}: its face at {_where(stray)} does not meet "
                f"'{partner.name}'. A blade or the tongue may touch it"
            )
    if abs(areas.sum() / other_areas.sum() - 1) > 0.03:
        raise JobError(
            f"interface '{patch.name}' {problem}: its area is "
            f"{areas.sum() / other_areas.sum():.1%} of that of '{partner.name}'"
        )


def check_mesh(mesh: Mesh, advice: str = "try another mesh level") -> Quality:
    """Raises JobError, naming the place, if a solver could not be trusted on the mesh."""
    patches = {patch.name: patch for patch in mesh.patches}
    for end in ("suction", "discharge"):
        if end not in patches:
            raise JobError(f"the mesh has no '{end}' patch")
    if mesh.cell_volumes.min() <= 0:
        cell = mesh.cell_volumes.argmin()
        beside = np.r_[np.flatnonzero(mesh.owner == cell), np.flatnonzero(mesh.neighbour == cell)]
        worst = mesh.points[mesh.faces[beside, 0][0]]
        raise JobError(f"the mesh has a cell that is flat or inside out at {_where(worst)}")

    internal = len(mesh.neighbour)
    areas, centres = mesh.face_areas[:internal], mesh.face_centres[:internal]
    origin = mesh.cell_centres[mesh.owner[:internal]]
    step = mesh.cell_centres[mesh.neighbour] - origin
    cosine = np.vecdot(areas, step) / (_length(areas) * _length(step))
    angles = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    crossing = (np.vecdot(areas, centres - origin) / np.vecdot(areas, step))[:, None] * step
    skewness = _length(centres - origin - crossing) / np.maximum(
        _length(step), np.sqrt(_length(areas))
    )
    for name, values, limit in [
        ("non-orthogonality", angles, MAX_NON_ORTHOGONALITY),
        ("skewness", skewness, MAX_SKEWNESS),
    ]:
        if values.max() > limit:
            raise PoorFaces(
                f"the mesh's {name} is {values.max():.1f} at {_where(centres[values.argmax()])}, "
                f"past the limit of {limit:g}; {advice}",
                mesh,
                np.flatnonzero(values > limit),
            )
    for patch in mesh.patches:
        if patch.kind == "interface":
            if patch.partner not in patches:
                raise JobError(f"interface '{patch.name}' has no partner '{patch.partner}'")
            _check_interface(mesh, patch, patches[patch.partner])
    return Quality(float(angles.max()), float(angles.mean()), float(skewness.max()))
