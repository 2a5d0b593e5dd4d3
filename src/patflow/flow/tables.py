"""hydraulic_losses.csv, triangles.csv and blade_loading.csv, from the points' stored records."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from patflow.constants import GRAVITY, RPM
from patflow.flow.record import FlowRecord
from patflow.performance.table import DUTY, SERIES, SeriesKey
from patflow.plan.outcome import Outcome
from patflow.plan.records import Point, PointResult

Row = dict[str, Any]
POINT = [*SERIES, *DUTY]


def point_columns(point: Point) -> Row:
    """Rounded as in performance.csv, so that the tables join."""
    duty = (float(f"{value:.9g}") for value in (point.speed / RPM, point.flow))
    return SeriesKey.of_point(point)._asdict() | dict(zip(DUTY, duty, strict=True))


def solved_runs(outcome: Outcome) -> list[PointResult]:
    """The study's points that a solver ran, and those that others were scaled from."""
    runs = [run for run in outcome.with_sources if run.solution and run.folder]
    return list({run.folder: run for run in runs}.values())


@dataclass(frozen=True, eq=False)
class Explained:
    run: PointResult
    records: list[FlowRecord]
    """One for each position of a frozen rotor."""


def explained_runs(outcome: Outcome) -> list[Explained]:
    """The runs that have a record of their flow. Those of early releases have none."""

    def asked(point: Point) -> tuple[object, ...]:
        return SeriesKey.of_point(point), point.speed, point.head or point.flow

    positions: dict[tuple[object, ...], list[PointResult]] = {}
    for run in outcome.side_results:
        if run.point.variant.startswith("position"):
            positions.setdefault(asked(run.point), []).append(run)
    found = []
    for run in solved_runs(outcome):
        parts = positions.get(asked(run.point), [run])
        records = [FlowRecord.read(outcome.folder / part.folder) for part in parts]
        if all(records):
            found.append(Explained(run, [record for record in records if record]))
    return found


def _table(
    runs: list[Explained], rows: Callable[[PointResult, FlowRecord], Iterator[Row]], keys: list[str]
) -> pd.DataFrame:
    """`keys` tell a point's rows apart. Rotor positions are averaged."""
    table = pd.DataFrame(
        point_columns(each.run.point) | row | {"status": each.run.status}
        for each in runs
        for record in each.records
        for row in rows(each.run, record)
    )
    if table.empty:
        return table
    means = table.groupby([*POINT, *keys, "status"], sort=False, as_index=False).mean()
    return means[table.columns]


def losses_table(outcome: Outcome, runs: list[Explained]) -> pd.DataFrame:
    """One row for each component of each point, for all of the machine's stages."""
    study = outcome.study
    per_pascal = study.machine.stages / (study.fluid.density * GRAVITY)

    def rows(run: PointResult, record: FlowRecord) -> Iterator[Row]:
        point, solution = run.point, run.solution
        assert solution
        for part in record.losses:
            gained = solution.torque * point.speed / point.flow - solution.total_rise
            solved = math.nan if part.is_estimate else per_pascal
            yield {
                "component": part.component,
                "source": "estimate" if part.is_estimate else "CFD",
                "loss_m": per_pascal * part.loss,
                "uncertainty_m": solved * part.uncertainty,
                "entropy_bulk_m": solved * part.bulk_dissipation,
                "entropy_wall_m": solved * part.wall_dissipation,
                "head_m": per_pascal * solution.total_rise,
                "hydraulic_loss_m": per_pascal * (gained if point.mode == "pump" else -gained),
            }

    return _table(runs, rows, ["component", "source"])


def triangles_table(runs: list[Explained]) -> pd.DataFrame:
    def rows(run: PointResult, record: FlowRecord) -> Iterator[Row]:
        for triangle in record.triangles:
            u, c_m, c_u = triangle.blade_speed, triangle.meridional, triangle.swirl
            flow_angle, is_leading = math.atan2(c_m, u - c_u), triangle.edge == "leading"
            difference = math.degrees(triangle.blade_angle - flow_angle)
            slip = u - c_m / math.tan(triangle.blade_angle) - c_u
            yield {
                "edge": triangle.edge,
                "span": triangle.span,
                "radius_m": triangle.radius,
                "blade_speed_m_s": u,
                "meridional_m_s": c_m,
                "swirl_m_s": c_u,
                "relative_m_s": math.hypot(c_m, u - c_u),
                "absolute_angle_deg": math.degrees(math.atan2(c_m, c_u)),
                "relative_angle_deg": math.degrees(flow_angle),
                "blade_angle_deg": math.degrees(triangle.blade_angle),
                "incidence_deg": difference if is_leading else math.nan,
                "deviation_deg": math.nan if is_leading else difference,
                "slip_factor": math.nan if is_leading or not u else 1 - slip / u,
            }

    return _table(runs, rows, ["edge", "span"])


def loading_table(runs: list[Explained]) -> pd.DataFrame:
    def rows(run: PointResult, record: FlowRecord) -> Iterator[Row]:
        names = ("position", "radius_m", "pressure_side_Pa", "suction_side_Pa")
        for line in record.loading:
            columns = line.position, line.radius, line.pressure_side, line.suction_side
            for values in zip(*columns, strict=True):
                yield {"span": line.span} | dict(zip(names, values, strict=True))

    return _table(runs, rows, ["span", "position"])
