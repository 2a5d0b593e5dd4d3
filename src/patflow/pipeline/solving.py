"""The job that solves one point and stage."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from patflow.constants import GRAVITY
from patflow.errors import InputError, JobError
from patflow.files import disk_is_full, write_text
from patflow.flow.explain import store_flow
from patflow.flow.record import NAME as FLOW
from patflow.mesh.model import Mesh
from patflow.mesh.names import BLADES
from patflow.mesh.tip_interface import mid_passage
from patflow.plan import provenance
from patflow.plan.folder import FINISHED, ResultFolder
from patflow.plan.jobs import PointJob, Recipe, case_settings
from patflow.plan.records import PointResult, Solution, Status
from patflow.solvers.driver import Progress, Run, drive
from patflow.solvers.fields import Fields
from patflow.solvers.head import drive_to_head
from patflow.solvers.history import History, static_rise, total_rise
from patflow.solvers.paraview import write_vtu
from patflow.solvers.protocol import Problem, check_probes
from patflow.solvers.registry import backend, last_step, registered, settings_in_words
from patflow.solvers.start import mapped_fields, rescaled
from patflow.solvers.walls import with_wall_values, y_plus_range
from patflow.structure.cavitation import lowest_pressure
from patflow.study.defaults import flow_for_head

_MAX_INLET_VELOCITY = 300.0  # m/s, or 4,600 m of velocity head


def set_up_case(folder: ResultFolder, job: PointJob) -> tuple[Mesh, float, Problem]:
    """A job's mesh as built, the angle at which its rotor starts, and its problem."""
    if job.point.head:
        raise InputError(
            f"{job.point.label}: is given by its head, so its flow is found only by solving "
            "it with `patflow run`; to export it, give 'flows' instead"
        )
    return _case(folder, job)


def _case(folder: ResultFolder, job: PointJob) -> tuple[Mesh, float, Problem]:
    record, study, point = folder.mesh_record(job.mesh), folder.plan.study, job.point
    if record is None or record.reference_dimensions is None:
        raise JobError(f"no {point.mesh} mesh: {record.failure if record else 'it was not built'}")
    mesh = Mesh.load(folder.path / job.mesh.folder / "mesh.npz")
    blades = record.reference_dimensions.blades
    angle = (job.position + mid_passage(blades) * bool(job.mesh.wall_height)) * math.tau / blades
    problem = Problem(
        mesh=mesh.turned(angle) if angle else mesh,
        mode=point.mode,
        stage=point.stage,
        speed=point.speed,
        flow=point.flow,
        leakage=job.leakage,
        tongue=record.reference_dimensions.tongue,
        end_casings=record.reference_dimensions.end_casings,
        stages=study.machine.stages,
        recycles=registered(point.solver).recycles,
        **case_settings(study, Recipe.of(job), blades),
    )
    if problem.inlet_velocity > _MAX_INLET_VELOCITY:  # without a datasheet, only now can it be seen
        raise InputError(
            f"{point.flow * 1e3:.5g} l/s would enter this machine at {problem.inlet_velocity:.0f} "
            "m/s; check the unit of the flow (m3/s for m3/h or l/s?), and cad.unit"
        )
    check_probes(problem, list(study.probes))
    return mesh, angle, problem


def _first_flow(folder: ResultFolder, job: PointJob, problem: Problem) -> float:
    """For a point given by its head: its frozen-rotor run's, or a guess."""
    point, seed = job.point, folder.plan.starts.get(job.name)
    assert point.head
    if seed and folder.has_result(seed):
        return folder.result(seed).point.flow
    if sheet := folder.plan.study.machine.datasheet:
        return flow_for_head(sheet, point.mode, point.speed, point.head)
    if point.mode == "pump":
        return problem.reference_flow
    return 0.25 * math.sqrt(2 * GRAVITY * point.head) * problem.inlet_area


def _source(folder: ResultFolder, job: PointJob) -> PointJob | None:
    """The planned start, or if that failed, the nearest of its own forerunners that did not."""
    source = folder.plan.starts.get(job.name)
    while source and not (
        folder.has_result(source) and folder.has_fields(source) and folder.has_mesh(source.mesh)
    ):
        source = folder.plan.starts.get(source.name)
    return source


def start_from(
    folder: ResultFolder, job: PointJob, source: PointJob, mesh: Mesh, angle: float
) -> Fields:
    fields, there = Fields.load(folder.path / source.folder / "fields.npz"), source.point
    same = source.mesh.name == job.mesh.name
    donor = mesh if same else Mesh.load(folder.path / source.mesh.folder / "mesh.npz")
    omega = there.speed if there.mode == "pump" else -there.speed
    ratios = 1.0, 1.0  # a point with no flow coefficient starts only its own sliding run
    if there.has_flow_coefficient:
        ratios = job.point.speed / there.speed, job.point.flow / there.flow
    return mapped_fields(rescaled(fields, donor, omega, *ratios), donor, mesh, angle)


def summarise(run: Run, problem: Problem, fields: Fields) -> Solution:
    def mean(signal: np.ndarray) -> float:
        return float(signal[-run.convergence.window :].mean())

    assert fields.y_plus is not None
    share = problem.flow / problem.impeller_flow if problem.leakage else 1.0
    x, y, z = (mean(run.history[f"force_{axis}_N"]) for axis in "xyz")
    return Solution(
        total_rise=mean(total_rise(run.history)),
        static_rise=mean(static_rise(run.history)),
        torque=share * mean(run.history["torque_N_m"]),
        force=(x, y, z),
        rise_uncertainty=run.convergence.rise_uncertainty,
        torque_uncertainty=share * run.convergence.torque_uncertainty,
        mass_imbalance=run.convergence.imbalance,
        y_plus=y_plus_range(fields.y_plus, problem.mesh),
    )


def lowest_blade_pressure(history: History, mesh: Mesh, fields: Fields) -> float | None:
    if fields.boundary_pressure is None or BLADES.name not in (each.name for each in mesh.patches):
        return None
    pressure = fields.boundary_pressure[mesh.boundary_faces(BLADES.name)]
    areas = np.linalg.norm(mesh.face_areas[mesh.patch_faces(BLADES.name)], axis=1)
    return lowest_pressure(pressure, areas) - float(history["p_suction_Pa"][-1])


def store_fields(fields: Fields, mesh: Mesh, place: Path, for_paraview: bool = True) -> None:
    """For later jobs and the report, and unless declined for ParaView."""
    fields.save(place / "fields.npz")
    if for_paraview:
        write_vtu(fields, mesh, place / "fields.vtu")


def _solve(folder: ResultFolder, job: PointJob, ranks: int) -> PointResult:
    mesh, angle, problem = _case(folder, job)
    place, source, point = folder.path / job.folder, _source(folder, job), job.point

    def start() -> Fields | None:
        return start_from(folder, job, source, mesh, angle) if source else None

    kind = backend(point.solver)
    if point.head:
        guess = replace(problem, flow=_first_flow(folder, job, problem))
        run, problem = drive_to_head(kind, guess, point.head, place, start, ranks, point.stages)
    else:
        run = drive(kind, problem, place, start, ranks)
    fields = replace(run.fields, angle=angle + run.fields.angle)
    fields = with_wall_values(fields, mesh, problem.fluid)
    is_shown = folder.plan.study.retention != "minimal" and not job.is_start
    store_fields(fields, mesh, place, for_paraview=is_shown)
    status: Status = "start"
    if not job.is_start:
        store_flow(run, problem, angle, place)
        status = "unconverged" if run.convergence.reason else "converged"
    controls = replace(problem.controls, fallback_level=run.progress.fallback_level)
    return PointResult(
        point=point.model_copy(update={"flow": problem.flow}),
        status=status,
        solution=summarise(run, problem, fields),
        message="" if job.is_start else run.convergence.reason,
        cells=len(mesh.cells),
        averaged_steps=run.convergence.window,
        retries=run.progress.fallback_level,
        settings=settings_in_words(point.solver, replace(problem, controls=controls)),
        last_step=last_step(point.solver, place / "solver.log"),
        started_from=source.name if source else "",
        lowest_blade_pressure=lowest_blade_pressure(run.history, mesh, fields),
    )


def solve_point(folder: ResultFolder, job: PointJob, ranks: int = 1) -> PointResult:
    """Solve, or carry on solving. A failure is recorded, so that the other points go on."""
    place = folder.path / job.folder
    place.mkdir(parents=True, exist_ok=True)
    for name in ("result.json", FINISHED):
        (place / name).unlink(missing_ok=True)
    try:
        result = _solve(folder, job, ranks)
    except (JobError, InputError) as error:
        cause = f"the disk is full ({error})" if disk_is_full(place) else str(error)
        return fail_point(folder, job, cause)
    return record_point(folder, job, result)


def fail_point(folder: ResultFolder, job: PointJob, cause: str, details: str = "") -> PointResult:
    place = folder.path / job.folder
    place.mkdir(parents=True, exist_ok=True)
    with (place / "solver.log").open("a", encoding="utf-8") as log:
        print(f"{details}\npatflow: {cause}", file=log)
    return record_point(folder, job, PointResult(point=job.point, status="failed", message=cause))


def record_point(folder: ResultFolder, job: PointJob, result: PointResult) -> PointResult:
    """Store a result with its cost, and with the solver's version from provenance.json."""
    place, record = folder.path / job.folder, provenance.record_in(folder.path)
    progress = Progress.read(place)
    files = (path for pattern in ("*.csv", "*.npz", "*.vtu", FLOW) for path in place.glob(pattern))
    result = result.model_copy(
        update={
            "folder": job.folder,
            "steps": progress.step,
            "cpu_s": progress.cpu_s,
            "peak_memory_MB": progress.peak_memory_MB,
            "solver_version": record.versions.get(job.point.solver, "") if record else "",
            "sizes": {path.name: path.stat().st_size for path in files},
        }
    )
    for name in ("result.json",) if result.status == "failed" else (FINISHED, "result.json"):
        write_text(place / name, result.model_dump_json(indent=1))
    return result


def restore_point(folder: ResultFolder, job: PointJob) -> None:
    """Write the files of a solved point that need no solver."""
    place, result = folder.path / job.folder, folder.result(job)
    is_lost = "fields.vtu" in result.sizes and not (place / "fields.vtu").exists()
    if is_lost and folder.has_fields(job) and folder.has_mesh(job.mesh):
        mesh = Mesh.load(folder.path / job.mesh.folder / "mesh.npz")
        write_vtu(Fields.load(place / "fields.npz"), mesh, place / "fields.vtu")
        result.sizes["fields.vtu"] = (place / "fields.vtu").stat().st_size
    write_text(place / "result.json", result.model_dump_json(indent=1))
