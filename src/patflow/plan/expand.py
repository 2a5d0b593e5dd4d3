"""Expand a study into mesh and solver jobs, and the rows of results that they will fill."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from statistics import median_high
from typing import Any

from patflow.domain.cad.formats import family
from patflow.domain.design import Design
from patflow.domain.sizing import reference_dimensions_of, size
from patflow.errors import InputError
from patflow.mesh.wall_height import other_wall_factor, wall_height
from patflow.plan import provenance
from patflow.plan.jobs import (
    REVISIONS,
    MeshJob,
    PointJob,
    Recipe,
    Revisions,
    log_distance,
    physics_hash,
)
from patflow.plan.leakage import solved_leakage
from patflow.plan.plan import Plan, Row, jobs_behind
from patflow.plan.records import Point
from patflow.plan.sensitivity import sensitivity_trials
from patflow.plan.similarity import far_point, sweep, sweep_speed
from patflow.plan.starts import choose_starts, frozen_start
from patflow.study.defaults import flow_for_head
from patflow.study.machine import Machine
from patflow.study.study import Mode, Stage, Study

TURBINE_FLOW_RATIO = 1.35  # a typical best flow as a turbine, over that as a pump


def expand(study: Study, design: Design | None = None, revisions: Revisions = REVISIONS) -> Plan:
    """The plan of a study as it stands. The sizing rules give the design, unless it is given."""
    machine = study.machine
    plan = Plan(asked=study, study=study, revisions=revisions, cad_hash=provenance.cad_hash(study))
    if design:
        plan.design, plan.reference_dimensions = design, reference_dimensions_of(design)
    elif not machine.cad:
        plan.design, plan.reference_dimensions = size(machine)
    jobs = _Jobs(plan, plan.design)
    plan.rows = jobs.rows()
    if machine.calibration and not machine.cad:
        plan.blind_rows = _Jobs(plan, size(_uncalibrated(machine))[0]).rows()
    jobs.add_wall_check()
    if study.time_step_check:
        jobs.add_time_step_check()
    if study.sensitivity:
        jobs.add_sensitivity_checks()
    choose_starts(plan)
    return plan


def _uncalibrated(machine: Machine) -> Machine:
    assert machine.calibration
    before = machine.calibration.blind_value if machine.matched else None
    blind = machine.with_dimensions({machine.calibration.dimension: before})
    return blind.model_copy(update={"calibration": None})


def _ready_cells(machine: Machine) -> int:
    """A ready mesh takes about 100 bytes a cell, or a quarter of that in a packed format."""
    with suppress(InputError, OSError):  # told when the files are checked
        if machine.cad and family(machine.cad) == "mesh":
            packed = (".gz", ".bz2", ".xz", ".h5", ".cgns")
            sizes = (
                p.stat().st_size * (4 if p.suffix in packed else 1) for p in machine.cad.files()
            )
            return sum(sizes) // 100
    return 0


def _order(row: Row) -> tuple[float, ...]:
    return row.point.speed, row.point.head or 0, row.point.flow


def _curves(study: Study) -> list[dict[Point, bool]]:
    """The matrix's points for each series, and whether each may be scaled."""
    curves: dict[object, dict[Point, bool]] = defaultdict(dict)
    for solver, turbulence, block in product(study.solver, study.turbulence, study.matrix):
        if turbulence not in (block.turbulence or study.turbulence):
            continue
        stages = sorted(block.stages or study.stages)
        duties: list[dict[str, Any]] = [{"flow": flow} for flow in block.flows]
        duties += [{"flow": 0, "head": h, "stages": study.machine.stages} for h in block.heads]
        for mesh, stage in product(block.meshes or study.meshes, stages):
            for speed, duty in product(block.speeds, duties):
                own = stage if speed else "mrf"  # nothing slides if the rotor is locked
                common = {"solver": solver, "mode": block.mode, "mesh": mesh, "stage": own}
                common["turbulence"] = turbulence
                point = Point.model_validate(common | {"speed": speed} | duty)
                curve = curves[tuple(common.values())]
                scalable = block.similarity and point.has_flow_coefficient
                curve[point] = scalable and curve.get(point, True)
    return list(curves.values())


def _on_any_mesh(point: Point) -> Point:
    return point.model_copy(update={"mesh": "", "variant": ""})


def _mesh_studies(study: Study) -> set[Point]:
    """The duties that are solved on several levels.

    `reference` keeps to its recipe, and the points of a `design` are trials, solved already.
    """
    if study.method != "fast" or study.design:
        return set()
    points = (point for curve in _curves(study) for point in curve if not point.head)
    counts = Counter(_on_any_mesh(point) for point in points if not study.is_draft(point.mesh))
    return {point for point, count in counts.items() if count > 1}


def _best_flow_coefficient(study: Study, mode: Mode) -> float | None:
    """Where the datasheet suggests the best point."""
    if sheet := study.machine.datasheet:
        return sheet.flow / sheet.speed * (TURBINE_FLOW_RATIO if mode == "turbine" else 1)
    return None


def central_job(plan: Plan, stage: Stage) -> PointJob | None:
    """The job on the coarsest mesh nearest the expected best point, as a turbine if any."""
    return _central(plan, list(jobs_behind(plan.rows).values()), stage)


def _central(plan: Plan, jobs: list[PointJob], stage: Stage) -> PointJob | None:
    jobs = [
        job
        for job in jobs
        if job.point.stage == stage and job.point.has_flow_coefficient and not job.position
    ]
    jobs = [job for job in jobs if job.point.mode == "turbine"] or jobs
    jobs = [job for job in jobs if not plan.study.is_draft(job.point.mesh)] or jobs
    if not jobs:
        return None
    middle = median_high(job.flow_coefficient for job in jobs)
    best = _best_flow_coefficient(plan.study, jobs[0].point.mode) or middle
    return min(
        jobs, key=lambda job: (job.mesh.expected_cells, log_distance(job.flow_coefficient, best))
    )


class _Jobs:
    """Adds the jobs of one design to a plan."""

    def __init__(self, plan: Plan, design: Design | None) -> None:
        self.plan, self.study, self.design = plan, plan.study, design
        self._mesh, self._physics = cache(self._new_mesh), cache(self._new_physics)
        self._studied = _mesh_studies(self.study)

    def _new_mesh(self, level: str, wall_factor: float) -> MeshJob:
        study, plan, design = self.study, self.plan, self.design
        shape = study.cell_shape(level)
        height = wall_height(study, design, level) if design and shape == "hexahedra" else None
        job = MeshJob(
            level,
            study.mesh_size(level),
            shape,
            design,
            plan.cad_hash,
            plan.revisions.mesh,
            height and wall_factor * height,
            _ready_cells(study.machine),
        )
        return plan.meshes.setdefault(job.name, job)

    def _new_physics(self, recipe: Recipe) -> str:
        return physics_hash(self.study, recipe, self.design, self.plan.revisions)

    def _is_only_a_start(self, point: Point, at_its_flow: bool) -> bool:
        """Whether a sliding point's frozen rotor may end early. It finds a head's flow, and on
        other cells than swept ones it is slow to get going."""
        study = self.study
        is_reported = at_its_flow and any(
            block.mode == point.mode
            and point.mesh in (block.meshes or study.meshes)
            and point.turbulence in (block.turbulence or study.turbulence)
            and "mrf" in (block.stages or study.stages)
            for block in study.matrix
        )
        is_swept = study.method == "fast" and study.cell_shape(point.mesh) == "hexahedra"
        return is_swept and not (is_reported or point.head)

    def _at_a_flow(self, point: Point) -> Point:
        """A point given by its head, at the flow that the datasheet suggests; others as given."""
        if not (point.head and (sheet := self.study.machine.datasheet)):
            return point
        flow = flow_for_head(sheet, point.mode, point.speed, point.head)
        return point.model_copy(update={"flow": flow, "head": None, "stages": 1})

    def _job(
        self,
        point: Point,
        position: float = 0.0,
        time_step: float = 1.0,
        is_start: bool = False,
        wall_factor: float = 1.0,
    ) -> PointJob:
        if point.stage == "sliding":
            time_step *= self.study.time_step(point.mesh)
        is_level = _on_any_mesh(point) in self._studied and not self.study.is_draft(point.mesh)
        recipe = Recipe(point.solver, point.stage, point.turbulence, time_step, is_start, is_level)
        mesh, physics = self._mesh(point.mesh, wall_factor), self._physics(recipe)
        leakage = solved_leakage(self.study, self._at_a_flow(point), mesh)
        job = PointJob(
            point, mesh, physics, position, time_step, leakage, is_start, is_level=is_level
        )
        if point.stage == "sliding":
            seed = frozen_start(self.study, point)
            is_start = wall_factor != 1 or self._is_only_a_start(point, seed.flow == point.flow)
            self.plan.starts[job.name] = self._job(seed, is_start=is_start, wall_factor=wall_factor)
        if job.name not in self.plan.points or not point.variant:
            self.plan.points[job.name] = job
        return job

    def _solved(self, point: Point) -> Row:
        count = self.study.rotor_positions if point.stage == "mrf" else 1
        return Row(point=point, jobs=tuple(self._job(point, k / count) for k in range(count)))

    def _scaled(self, points: list[Point]) -> list[Row]:
        """Rows scaled from a sweep if similarity saves work, and otherwise solved."""
        options, references = self.study.similarity, []
        if options and len({point.speed for point in points}) > 1:
            references = sweep(points, options, sweep_speed(self.study))
        if not references or len(references) + 1 >= len(points):
            return list(map(self._solved, points))
        solved = tuple(map(self._solved, references))
        best = _best_flow_coefficient(self.study, points[0].mode)
        check = far_point(points, references[0].speed, best)
        jobs = self._solved(check).jobs
        return [
            Row(point=point, jobs=jobs if point == check else (), reference_points=solved)
            for point in points
        ]

    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for curve in _curves(self.study):
            own = [self._solved(point) for point, is_scalable in curve.items() if not is_scalable]
            own += self._scaled([point for point, is_scalable in curve.items() if is_scalable])
            rows += sorted(own, key=_order)
        return rows

    def _stand_in(self, stage: Stage) -> PointJob | None:
        """For side runs to vary, if the matrix gives only heads: a point near the first one."""
        jobs = jobs_behind(self.plan.rows).values()
        given = [j for j in jobs if j.point.head and j.point.speed and j.point.stage == stage]
        if not (self.study.machine.datasheet and given):
            return None
        point = min(given, key=lambda job: job.mesh.expected_cells).point
        self.plan.checks.append(self._job(self._at_a_flow(point).as_variant("seed")))
        return self.plan.checks[-1]

    def add_wall_check(self) -> None:
        """The levels share their wall cells, so a mesh study varies those in a run of its own."""
        plan, levels = self.plan, self._studied
        jobs = [job for job in jobs_behind(plan.rows).values() if _on_any_mesh(job.point) in levels]
        base = _central(plan, jobs, "sliding")
        if self.study.rotor_positions == 1:  # or its row is a mean, which one run cannot vary
            base = base or _central(plan, jobs, "mrf")
        if base and base.mesh.wall_height:
            factor = other_wall_factor(self.study, base.mesh.wall_height)
            point = base.point.as_variant(f"wall_cells*{factor:g}")
            plan.checks.append(self._job(point, wall_factor=factor))

    def add_time_step_check(self) -> None:
        if base := central_job(self.plan, "sliding") or self._stand_in("sliding"):
            point = base.point.as_variant("time_step*0.5")
            self.plan.checks.append(self._job(point, time_step=0.5))

    def add_sensitivity_checks(self) -> None:
        plan = self.plan
        if not (plan.design and plan.reference_dimensions):
            return
        base = central_job(plan, "mrf") or central_job(plan, "sliding")
        base = base or self._stand_in("mrf") or self._stand_in("sliding")
        if base is None:
            return
        for trial in sensitivity_trials(plan.design, plan.reference_dimensions, base.point):
            own = expand(trial.study(self.study), trial.design, plan.revisions)
            (job,) = own.rows[0].jobs
            job = replace(job, point=job.point.as_variant(trial.label))
            plan.meshes |= own.meshes
            plan.points |= own.points | {job.name: job}
            plan.starts |= own.starts
            plan.checks.append(job)
