"""Where the head is lost, and what the flow does in the impeller."""

from collections.abc import Iterator

import pandas as pd

from patflow.constants import RPM
from patflow.flow import tables
from patflow.flow.passage import Passage
from patflow.flow.probes import probed_runs
from patflow.flow.record import MEAN_FIELDS
from patflow.flow.tables import Explained, explained_runs
from patflow.mesh.model import Mesh
from patflow.performance.table import DUTY, SeriesKey
from patflow.plan.records import PointResult
from patflow.report import words as say
from patflow.report.answer import nearest_best
from patflow.report.blocks import Block, Heading, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots import flow as plots
from patflow.report.words import Words
from patflow.solvers.fields import Fields
from patflow.validation.analysis import Analysis

_BALANCE = 0.01
"""Of the head: the components' losses should add up to the whole within this."""
_BEYOND = 1.35
"""Of the highest flow asked for: a sweep for similarity may reach much farther than is drawn."""
_MOST_PROBES = 8


def _where(words: Words, run: PointResult) -> str:
    point = run.point
    duty, series = words.duty(point.speed / RPM, point.flow), SeriesKey.of_point(point)
    return f"as a {point.mode} at {duty} ({words.series(series)}){say.marked(run.status)}"


def _shown_series(analysis: Analysis, runs: list[Explained]) -> list[Explained]:
    """Of one mode's runs, those of its leading series, or else of its first."""
    keys = [SeriesKey.of_point(each.run.point) for each in runs]
    shown = next((key for key in analysis.leading if key in keys), keys[0])
    return [each for each in runs if SeriesKey.of_point(each.run.point) == shown]


def _budget(rows: pd.DataFrame, where: str) -> Iterator[Block]:
    """`rows` are one point's of hydraulic_losses.csv."""
    head, whole = rows[["head_m", "hydraulic_loss_m"]].iloc[0]
    total = rows[["loss_m", "entropy_bulk_m", "entropy_wall_m"]].sum()
    entropy = total["entropy_bulk_m"] + total["entropy_wall_m"]

    def line(name: str, row: pd.Series, uncertainty: str) -> list[str]:
        values = (row[column] for column in ("loss_m", "entropy_bulk_m", "entropy_wall_m"))
        loss, bulk, wall = (say.number(value, 2 + (abs(value) >= 1)) for value in values)
        return [name, loss, uncertainty, say.percent(row["loss_m"] / head), bulk, wall]

    lines = [
        line(
            plots.component_name(row["component"]),
            row,
            f"±{say.number(row['uncertainty_m'], 1)}" if row["source"] == "CFD" else "an estimate",
        )
        for _, row in rows.iterrows()
    ]
    solved = rows.loc[rows["source"] == "CFD", "loss_m"].sum()
    largest = rows.loc[rows["loss_m"].idxmax()]
    yield Text(
        f"Near its best efficiency, {where}, head and torque show a hydraulic loss of "
        f"{say.number(whole)}\u00a0m, in a head of {say.number(head)}\u00a0m. The largest part, "
        f"{say.number(largest['loss_m'])}\u00a0m, is in the "
        f"{plots.component_name(largest['component'])}."
    )
    heads = ["Component", "Loss (m)", "May be a neighbour's (m)", "Of the head"]
    heads += ["By entropy, bulk (m)", "By entropy, walls (m)"]
    yield Table(f"Where the head is lost {where}", heads, [*lines, line("sum", total, "")])
    yield Text(
        f"Entropy production accounts for {say.percent(entropy / solved)} of the CFD's loss, and "
        f"the walls for {say.percent(total['entropy_wall_m'] / entropy)} of that production. It "
        "leaves out the energy that the numerical scheme dissipates on this mesh."
    )


def _balance(words: Words, losses: pd.DataFrame, key: SeriesKey) -> Text:
    points = losses.groupby(DUTY)
    first = points.first()
    scale = first[["head_m", "hydraulic_loss_m"]].abs().max(axis=1)
    gaps = ((points["loss_m"].sum() - first["hydraulic_loss_m"]) / scale).abs()
    solved = losses[losses["source"] == "CFD"].groupby(DUTY).sum(numeric_only=True)
    shares = (solved["entropy_bulk_m"] + solved["entropy_wall_m"]) / solved["loss_m"]
    span = " to ".join(dict.fromkeys(map(say.percent, (shares.min(), shares.max()))))
    larger = ", or of the loss where that is larger" * bool((scale > first["head_m"].abs()).any())
    text = (
        f"At {say.count(len(gaps), 'point')} ({words.series(key)}), entropy production accounts "
        f"for {span} of the loss. The components add up to the loss from head and torque within "
        f"{say.percent(gaps.max())} of the head{larger}."
    )
    if gaps.max() <= _BALANCE:
        return Text(text)
    return Text(
        f"{text} The gap is widest at {words.duty(*gaps.idxmax())}, where the fields that were "
        "kept do not average as the whole history does.",
        "caution",
    )


def _by_level(analysis: Analysis, runs: list[Explained], best: PointResult) -> Iterator[Table]:
    """Errors of opposite sign in two components can hide each other in the head."""
    levels = [
        each
        for each in sorted(runs, key=lambda each: each.run.cells)
        if each.run.point.as_variant("", mesh=best.point.mesh) == best.point.as_variant("")
    ]
    if levels[1:]:
        rows = tables.losses_table(analysis.outcome, levels)
        lines = [
            [plots.component_name(name), *(f"{loss:.3f}" for loss in own["loss_m"])]
            for name, own in rows.groupby("component", sort=False)
        ]
        heads = (each.run.point.mesh + say.marked(each.run.status) for each in levels)
        yield Table("That point's losses on each mesh (m)", ["Component", *heads], lines)


def _losses(
    analysis: Analysis, canvas: Canvas, runs: list[Explained], best: Explained
) -> Iterator[Block]:
    words, outcome = Words(analysis), analysis.outcome
    losses = tables.losses_table(outcome, _shown_series(analysis, runs))
    own = tables.losses_table(outcome, [best])
    if own.empty:
        return
    yield from _budget(own, _where(words, best.run))
    yield from _by_level(analysis, runs, best.run)
    if losses.empty:
        return
    key = SeriesKey.of_row(losses.iloc[0])
    yield _balance(words, losses, key)
    asked = analysis.table["flow_m3_s"][analysis.table["mode"] == key.mode]
    is_far = losses["flow_m3_s"] > _BEYOND * asked.max()
    losses = losses[~is_far]
    flows = losses.groupby("speed_rpm")["flow_m3_s"].nunique()
    if flows.max() > 1:
        rpm = flows.iloc[::-1].idxmax()
        caption = (
            f"The loss in each component as a {key.mode} at {rpm:.5g} rpm ({words.series(key)}), "
            "from the fluxes of total pressure."
        )
        caption += " Runs at higher flows are in hydraulic_losses.csv." * bool(is_far.any())
        yield plots.losses_plot(canvas, words, losses[losses["speed_rpm"] == rpm], caption)


def _blades(canvas: Canvas, best: Explained, where: str) -> Iterator[Block]:
    triangles, loading = tables.triangles_table([best]), tables.loading_table([best])
    if triangles.empty or triangles["edge"].nunique() < 2:
        yield Text(
            "There are no velocity triangles: they need blades between a hub and a shroud or "
            "casing, and cells of the rotating zone beyond both edges.",
            "caution",
        )
    else:
        middle = triangles.iloc[(triangles["span"] - 0.5).abs().argsort()]
        entry, leaving = (middle[middle["edge"] == e].iloc[0] for e in ("leading", "trailing"))
        slip, angles = leaving["slip_factor"], triangles["incidence_deg"]
        yield Text(
            f"At mid-span the water meets the blades with an incidence of "
            f"{say.number(entry['incidence_deg'], 2)}°, and over the span with "
            f"{say.number(angles.min(), 2)}° to {say.number(angles.max(), 2)}°. At mid-span it "
            "leaves with a swirl of "
            f"{say.number(leaving['swirl_m_s'], 2)}\u00a0m/s"
            + (f", at a slip factor of {slip:.2f}." if entry["mode"] == "pump" else ".")
        )
        caption = f"Mean velocity triangles at mid-span, and angles from the tangent, {where}."
        yield plots.triangles_plot(canvas, triangles, caption)
    if not loading.empty:
        yield plots.loading_plot(canvas, loading, f"Mean pressure on the blades {where}.")


def _views(analysis: Analysis, canvas: Canvas, run: PointResult, where: str) -> Iterator[Block]:
    outcome, point = analysis.outcome, run.point
    files = (outcome.folder / run.folder / name for name in (MEAN_FIELDS, "fields.npz"))
    path = next((path for path in files if path.is_file()), None)
    if path is None or point.mesh not in outcome.mesh_files:
        yield Text("This point's fields were not kept, so its flow is not drawn.")
        return
    mean = Fields.load(path)
    mesh = Mesh.load(outcome.mesh_files[point.mesh]).turned(mean.angle)
    if passage := Passage.of(mesh):
        from patflow.flow.surfaces import FlowSurfaces  # VTK is slow to import
        from patflow.report.plots import flow_views

        if point.stage == "sliding":
            where += ", as a mean over time" if path.name == MEAN_FIELDS else ", at one instant"
        omega = point.speed if point.mode == "pump" else -point.speed
        surfaces = FlowSurfaces(mesh, passage, mean, omega, outcome.study.fluid.density)
        for draw in (flow_views.entropy_map, flow_views.passage_views, flow_views.vortex_view):
            yield draw(canvas, surfaces, point.mode, where)


def _probes(analysis: Analysis, canvas: Canvas, best: PointResult) -> Iterator[Block]:
    """Of the best point, or else of another on the sliding mesh."""
    runs = [
        each for each in probed_runs(analysis.outcome) if each.run.point.mode == best.point.mode
    ]
    if not runs:
        return
    probed = next((each for each in runs if each.run.folder == best.folder), runs[0])
    if not probed.spectra:
        yield Text(
            "The run is too short for a spectrum; raise numerics.min_revolutions.", "caution"
        )
        return
    names, passing = list(probed.spectra)[:_MOST_PROBES], probed.blade_passing_Hz
    lines = probed.spectra[names[0]]
    caption = (
        f"Pressure at the probes {_where(Words(analysis), probed.run)}. The blades pass at "
        f"{passing:.4g} Hz. The record is {len(lines.signal)} passages long, so it resolves "
        f"nothing slower than, or closer than, {lines.orders[0] * passing:.3g} Hz. The time step "
        f"resolves up to {lines.resolved_order * passing:.4g} Hz. The inflow and the outlet's "
        "pressure are held fixed, so all of the head's pulsation appears on the inlet's side. Real "
        "pipes would share it out."
    )
    if len(names) < len(probed.spectra):
        caption += f" The first {len(names)} probes are drawn, and all are in spectra.csv."
    yield plots.probes_plot(canvas, probed, names, caption)


def flow(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    runs = explained_runs(analysis.outcome)
    for mode in dict.fromkeys(each.run.point.mode for each in runs):
        own = [each for each in runs if each.run.point.mode == mode]
        nearest = nearest_best(analysis, [each.run for each in own])
        best = next(each for each in own if each.run is nearest)
        where = _where(Words(analysis), best.run)
        yield Heading(f"As a {mode}")
        if best.run.point.stage == "sliding" and best.records[0].samples == 1:
            yield Text("Only the last instant was kept, so these are not time means.", "caution")
        yield from _losses(analysis, canvas, own, best)
        yield from _blades(canvas, best, where)
        yield from _views(analysis, canvas, best.run, where)
        yield from _probes(analysis, canvas, best.run)
