"""Solve the impeller's stress at one duty."""

import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np

from patflow.constants import GRAVITY
from patflow.files import replacing, short_hash
from patflow.processes import usage
from patflow.structure import stress as measures
from patflow.structure.findings import Case, Stress
from patflow.structure.grid import solid_grid
from patflow.structure.problem import Problem, Response, backend
from patflow.structure.rotor import Rotor
from patflow.structure.solid import Solid
from patflow.study.structure import Structure

_TORQUE_FLOOR = 0.3  # of the water's own torque, ρ g Q H / ω, as in the stopping rule


def case_name(case: Case, rotor: Rotor, block: Structure, metal: str) -> str:
    """A hash of all that decides the stress. The material's strength does not."""
    sources = [(source.folder, f"{source.factor:.9g}") for source in case.sources]
    elastic = block.material.model_dump(exclude={"name", "strength"})
    chambers = rotor.chambers and asdict(rotor.chambers)
    digest = short_hash(metal, sources, f"{case.point.speed:.9g}", elastic, block.solver, chambers)
    return f"{case.point.mode}-{digest}"


def _store(solid: Solid, response: Response, path: Path) -> None:
    grid = solid_grid(solid)
    grid.point_data["displacement"] = response.displacement.astype(np.float32)
    grid.point_data["stress"] = response.stress.astype(np.float32)
    grid.point_data["von_mises"] = measures.von_mises(response.stress).astype(np.float32)
    with replacing(path) as scratch:
        grid.save(scratch)


def solve_case(case: Case, rotor: Rotor, solid: Solid, block: Structure, place: Path) -> Stress:
    """Leaves the deck, solver.log and stress.vtu in `place`. Raises JobError."""
    began, point, reference_dimensions = usage()[0], case.point, rotor.reference_dimensions
    shutil.rmtree(place, ignore_errors=True)
    place.mkdir(parents=True)
    loading = rotor.loading(case, solid)
    held = solid.shaft_nodes(reference_dimensions.eye_diameter / 2, rotor.eye_side)
    problem = Problem(solid, block.material, point.speed, loading.forces, held)
    response = backend(block.solver).solve(problem, place)
    _store(solid, response, place / "stress.vtu")
    surface, radius = (
        solid.at_samples(response.stress),
        measures.PATCH * reference_dimensions.diameter,
    )
    highest, where = measures.hot_spot(solid, measures.von_mises(surface), radius)
    power = rotor.fluid.density * GRAVITY * point.flow * abs(case.head)
    scale = max(abs(loading.cfd_torque), _TORQUE_FLOOR * power / point.speed if point.speed else 0)
    return Stress(
        von_mises=highest,
        place=tuple(where),
        peak_von_mises=measures.von_mises(response.stress).max(),
        max_principal=measures.hot_spot(solid, measures.max_principal(surface), radius)[0],
        deflection=np.linalg.norm(response.displacement, axis=1).max(),
        cfd_torque=loading.cfd_torque,
        mapped_torque=loading.mapped_torque,
        pressure_torque=loading.pressure_torque,
        mapping_error=(loading.mapped_torque - loading.cfd_torque) / scale,
        cpu_s=usage()[0] - began,
        mesh_error=measures.mesh_error(block.refinement),
    )
