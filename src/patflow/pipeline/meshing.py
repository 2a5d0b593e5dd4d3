"""The jobs that export or draw the machine, and that build one mesh."""

import resource
import time
from collections.abc import Callable

import numpy as np

from patflow.domain.design import ReferenceDimensions
from patflow.domain.sizing import reference_dimensions_of
from patflow.errors import InputError, JobError
from patflow.files import write_text
from patflow.mesh.model import Mesh
from patflow.mesh.quality import Quality, check_mesh
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import MeshJob
from patflow.plan.records import MeshRecord

_SHAPES = {4: "tetrahedra", 5: "pyramids", 6: "wedges", 8: "hexahedra", 0: "polyhedra"}


def export_shape(folder: ResultFolder, name: str) -> None:
    """Write domain.step, impeller.step or impeller.stl."""
    from patflow.domain.metal import export_impeller
    from patflow.domain.solids import export_step

    if folder.plan.design is None:
        raise InputError(f"{name}: is written only for a machine without CAD")
    export = export_step if name == "domain.step" else export_impeller
    with folder.ledger.replaced([name], folder.plan.shape_hash):
        export(folder.plan.design, folder.path / name)


def draw_cad(
    folder: ResultFolder, progress: Callable[[str], None] = lambda _: None
) -> ReferenceDimensions:
    from patflow.mesh.imported import inspect_cad

    if folder.plan.study.machine.cad is None:
        raise InputError("cad.png: is drawn only for a machine from CAD")
    with folder.ledger.replaced(["cad.png", "cad-parts.png"], folder.plan.shape_hash):
        return inspect_cad(folder.plan.study.machine, folder.path / "cad.png", progress)


def _checked(folder: ResultFolder, job: MeshJob) -> tuple[Mesh, ReferenceDimensions, Quality]:
    if job.design is None:
        from patflow.mesh.imported import cad_mesh

        mesh, known = cad_mesh(folder.plan.study.machine, job.size, folder.path / job.folder)
        return mesh, known, check_mesh(mesh)
    known = reference_dimensions_of(job.design)
    if job.shape == "tetrahedra":
        from patflow.mesh.tetra import tetra_mesh

        mesh = tetra_mesh(job.design, job.size)
        return mesh, known, check_mesh(mesh)
    from patflow.mesh.swept import sound_swept_mesh

    mesh, quality, layout = sound_swept_mesh(
        job.design, job.size.refinement or 1.0, job.wall_height
    )
    if layout:
        note = (
            f"The usual blocks between the blades gave a bad cell, so layout {layout + 1} was "
            "used. A level with another layout is not similar to this one."
        )
        known = known.model_copy(update={"notes": (note,)})
    return mesh, known, quality


def build_mesh(folder: ResultFolder, job: MeshJob) -> MeshRecord:
    """Build and check a mesh. A failure is recorded, so that the other levels go on."""
    place, began = folder.path / job.folder, time.process_time()
    place.mkdir(parents=True, exist_ok=True)
    (place / "mesh.json").unlink(missing_ok=True)
    try:
        mesh, reference_dimensions, quality = _checked(folder, job)
        mesh.save(place / "mesh.npz")
    except (JobError, InputError) as error:
        return fail_mesh(folder, job, str(error))
    else:
        corners = np.bincount((mesh.cells >= 0).sum(axis=1), minlength=9)
        record = MeshRecord(
            reference_dimensions=reference_dimensions,
            cells=len(mesh.cells),
            shapes={name: int(corners[n]) for n, name in _SHAPES.items() if corners[n]},
            zones={z.name: int((mesh.cell_zone == n).sum()) for n, z in enumerate(mesh.zones)},
            wall_height=job.wall_height or 0.0,
            volume=float(mesh.cell_volumes.sum()),
            refinement=(job.size.refinement or 1.0) if job.shape == "hexahedra" else 0.0,
            **vars(quality),
            cpu_s=time.process_time() - began,
            peak_memory_MB=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        )
    write_text(place / "mesh.json", record.model_dump_json(indent=1))
    return record


def fail_mesh(folder: ResultFolder, job: MeshJob, cause: str) -> MeshRecord:
    """The empty mesh.npz lets the points run, and record why they cannot be solved."""
    record = MeshRecord(failure=cause)
    write_text(folder.path / job.folder / "mesh.npz", "")
    write_text(folder.path / job.folder / "mesh.json", record.model_dump_json(indent=1))
    return record
