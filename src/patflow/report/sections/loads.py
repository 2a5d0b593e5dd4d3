"""The parts of the structure section that cover the whole map: loads, pulsation, cavitation."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from patflow.constants import ATMOSPHERE, GRAVITY, RPM
from patflow.performance.table import SeriesKey, least_sure
from patflow.report import words as say
from patflow.report.blocks import Block, Heading, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.loads import Panel, map_plot, pulsation_plot
from patflow.report.sections import common
from patflow.report.structural_results import FORCES, PULSATION, StructuralResults
from patflow.report.words import Words
from patflow.structure.cavitation import AREA_SHARE, TESTED_THOMA
from patflow.structure.loads import CORE_ROTATION, rated_torque
from patflow.structure.pulsation import LEAST_STEPS
from patflow.validation.mesh_study import CASE


def _shown(found: StructuralResults, mode: str) -> pd.DataFrame:
    """The loads of a mode's first leading series, which its text and its figures both give."""
    return common.of_series(found.loads, [k for k in found.analysis.leading if k.mode == mode][:1])


def _highest(found: StructuralResults, column: str, mode: str = "") -> pd.Series | None:
    """The row with the largest magnitude in a mode: unless given, as a turbine if there is one."""
    rows = found.loads.dropna(subset=column) if len(found.loads) else found.loads
    if rows.empty:
        return None
    mode = mode or ("turbine" if (rows["mode"] == "turbine").any() else "pump")
    rows = rows[rows["mode"] == mode]
    if len(own := _shown(found, mode).dropna(subset=column)):
        rows = own
    return rows.loc[rows[column].abs().idxmax()] if len(rows) else None


def _at(words: Words, row: pd.Series) -> str:
    duty = words.duty(row["speed_rpm"], row["flow_m3_s"])
    return f"as a {row['mode']} at {duty}{say.marked(row['status'])}"


def _rated(found: StructuralResults) -> float | None:
    study = found.analysis.outcome.study
    return rated_torque(study.machine.datasheet, study.fluid.density)


def _maps(
    found: StructuralResults,
    words: Words,
    canvas: Canvas,
    panels: list[Panel],
    name: str,
    what: str,
) -> Iterator[Block]:
    for mode in common.modes(found.analysis):
        if len(rows := _shown(found, mode).dropna(subset="npsh_m")) > 1:
            caption = f"{what} as a {mode} ({words.series(SeriesKey.of_row(rows.iloc[0]))})."
            yield map_plot(canvas, words, rows, panels, f"{name}_{mode}", caption)


def _checked(
    found: StructuralResults, caption: str, columns: dict[str, tuple[str, float]]
) -> Table:
    """Loads at the points chosen for stress. `columns` has each one's heading and scale."""
    checks = [check for check in found.findings.checks if check.loads]
    rows = [
        [
            f"{check.label}, {check.case.point.mode}",
            say.number(check.case.point.speed / RPM),
            say.number(check.case.machine_head),
            *(say.number(getattr(check.loads, name) * by) for name, (_, by) in columns.items()),
            check.case.status,
        ]
        for check in checks
    ]
    heads = ["Point", "Speed (rpm)", "Head (m)", *(head for head, _ in columns.values()), "Status"]
    return Table(caption, heads, rows, [check.case.status for check in checks])


def torque_verdict(found: StructuralResults, words: Words) -> Iterator[Text]:
    if (row := _highest(found, "shaft_torque_N_m")) is None:
        return
    sheet, rated = found.analysis.outcome.study.machine.datasheet, _rated(found)
    against = "To compare it with the pump's, give the datasheet's power or efficiency."
    if sheet and rated:
        basis = "its rated power" if sheet.power else "its datasheet's point"
        against = (
            f"That is {say.number(row['torque_over_rated'])} times the pump's "
            f"{say.number(rated)}\u00a0N\u00a0m at {basis}."
        )
    yield Text(
        f"The shaft's torque reaches {say.number(abs(row['shaft_torque_N_m']))}\u00a0N\u00a0m "
        f"{_at(words, row)}. {against}",
        "caution" if row["torque_over_rated"] > 1 else "",
    )


def shaft_loads(found: StructuralResults, words: Words, canvas: Canvas) -> Iterator[Block]:
    yield Heading("Shaft loads")
    yield from torque_verdict(found, words)
    for (column, name), mode in product(FORCES.items(), common.modes(found.analysis)):
        if (row := _highest(found, column, mode)) is not None:
            force, width = say.number(row[column]), row[f"u_{column}"]
            error = f"is ±{say.number(width, 2)}\u00a0N" if width >= 0 else "was not measured"
            yield Text(
                f"Over the study's own points, the {name} reaches {force}\u00a0N "
                f"{_at(words, row)}. The mesh's error there {error}."
            )
    rated = _rated(found)
    panels: list[Panel] = [
        ("radial_force_N", "Radial force (N)", 1, None),
        ("axial_thrust_N", "Axial thrust (N)", 1, None),
        ("shaft_torque_N_m", "Shaft torque (N m)", 1, (rated, "pump's rating") if rated else None),
    ]
    yield from _maps(found, words, canvas, panels, "loads", "Loads on the shaft")
    columns = {"radial_force": ("Radial force (N)", 1.0), "thrust": ("Axial thrust (N)", 1.0)}
    yield _checked(found, "Forces at the points checked", columns)
    balance = found.analysis.balance
    chambers = (
        "The CFD resolves the side chambers."
        if balance.reference_dimensions.side_chambers
        else "The CFD has no side chambers, so their share, which is most of the thrust, is an "
        f"estimate: water turning at {CORE_ROTATION:g} of the impeller's speed, a seal of "
        f"{say.number(1e3 * balance.seal.diameter)}\u00a0mm, and "
        + (
            "balance holes."
            if balance.seals == 2
            else "no balance holes ('losses: seals: 2' adds them)."
        )
    )
    yield Text(
        f"Thrust is positive towards the suction, with the suction at atmospheric pressure. "
        f"{chambers} Forces are time means. A frozen rotor's radial force depends on where its "
        "blades stand: trust the sliding mesh's, or set rotor_positions."
    )


def pulsation(found: StructuralResults, words: Words, canvas: Canvas) -> Iterator[Block]:
    yield Heading("Pulsation at the tongue")
    if not found.pulsations:
        yield Text(
            "None was found: it needs a machine with a tongue, and a point of stage 'sliding' "
            "that ran for three blade passages or more.",
            "caution",
        )
        return
    rows = []
    for each in found.pulsations:
        lines, point, solution = each.spectrum, each.run.point, each.run.solution
        assert solution
        series = words.series_parts(SeriesKey.of_point(point), without="stage")
        rows.append(
            [
                ", ".join([point.mode, words.duty(point.speed / RPM, point.flow), *series]),
                str(lines.signal.shape[1]),
                say.number(each.blade_passing_Hz),
                say.number(lines.peak_order * each.blade_passing_Hz),
                say.number(lines.blade_passing / 1e3),
                say.percent(lines.blade_passing / abs(solution.total_rise)),
                say.number((lines.signal.max() - lines.signal.min()) / 1e3),
                each.run.status,
            ]
        )
    shown = max(
        found.pulsations,
        key=lambda each: (
            each.run.point.mode == "turbine",
            each.run.status == "converged",
            each.run.point.turbulence == found.analysis.outcome.study.turbulence[0],
            each.spectrum.signal.shape[1],
            each.spectrum.signal.std(),
        ),
    )
    yield pulsation_plot(canvas, words, shown)
    heads = ["Point", "Steps a passage", "Blade passing (Hz)", "Highest line (Hz)"]
    heads += ["Blade-passing amplitude (kPa)", "of the head", "Peak to peak (kPa)", "Status"]
    yield Table(
        "The pressure at the tongue, in each sliding-mesh run",
        heads,
        rows,
        [row[-1] for row in rows],
    )
    odd = sum(each.spectrum.peak_order != 1 for each in found.pulsations)
    harmonic = sum(each.spectrum.peak_order in range(2, 100) for each in found.pulsations)
    yield Text(
        f"The highest line is at the blade-passing frequency at {len(rows) - odd} of "
        f"{say.count(len(rows), 'point')}"
        + (f", and at a multiple of it at {harmonic}" if harmonic else "")
        + (". The figure shows the strongest of the best-resolved points" if rows[1:] else "")
        + f". A line with under {LEAST_STEPS} time steps to its "
        "period is not resolved, and may be an artefact of the sliding interface. Coarse steps "
        "and cells also alter the amplitude, and the water is incompressible, so no resonance "
        "of the pipes appears. For more, raise numerics.steps_per_revolution and min_revolutions.",
        "caution" if odd else "",
    )


def mesh_errors(found: StructuralResults, words: Words) -> Iterator[Block]:
    """The forces and the pulsation on each level of a mesh study."""
    study = found.mesh_study
    if (study["stage"] == "sliding").any():
        study = study[study["stage"] == "sliding"]
    if study.empty:
        return
    names = {column: f"{name} (N)" for column, name in FORCES.items()}
    names[PULSATION] = "pulsation at blade passing (Pa)"
    levels, rows, marks = list(study.sort_values("cells")["mesh"].unique()), [], []
    for (*_, quantity), own in study.groupby([*CASE, "quantity"], sort=False):
        cells = {
            row.mesh: f"{say.number(row.value)} ±{say.number(row.uncertainty, 2)}"
            for row in own.itertuples()
        }
        first = own.iloc[0]
        where = common.studied_duty(found.analysis, words, first)
        marks.append(least_sure(list(own["status"])))
        values = (cells.get(level, say.BLANK) for level in levels)
        rows.append([where, names[quantity], *values, first["convergence"], marks[-1]])
    yield Heading("The mesh's error in the loads")
    caption = "On each level, with its uncertainty"
    yield Table(caption, ["Point", "Load", *levels, "Convergence", "Status"], rows, marks)


def cavitation_verdict(found: StructuralResults, words: Words, mode: str = "") -> Iterator[Text]:
    if (row := _highest(found, "back_pressure_Pa", mode)) is not None:
        needed, height = row["back_pressure_Pa"], f"{say.number(abs(row['setting_m']))}\u00a0m"
        setting = f"at most {height} above" if row["setting_m"] >= 0 else f"at least {height} below"
        branch = "outlet" if row["mode"] == "turbine" else "inlet"
        yield Text(
            f"To keep its blades free of cavitation, the {branch} needs up to "
            f"{say.number(needed / 1e3)}\u00a0kPa absolute {_at(words, row)}: a setting "
            f"{setting} open water at sea level. "
            "This is a single-phase estimate of inception.",
            "caution" if needed > ATMOSPHERE else "",
        )
        fluid, top = found.analysis.outcome.study.fluid, _highest(found, "head_m")
        assert top is not None
        tested = fluid.vapour_pressure + TESTED_THOMA * top["head_m"] * fluid.density * GRAVITY
        if row["mode"] == "turbine" and tested > needed:
            yield Text(
                f"Tests on another end-suction PAT found a critical Thoma number of {TESTED_THOMA} "
                f"(Alatorre-Frenk, in Pugliese 2017). At {say.number(top['head_m'])}\u00a0m that "
                f"asks for more, {say.number(tested / 1e3)}\u00a0kPa absolute: plan for that.",
                "caution",
            )


def cavitation(found: StructuralResults, words: Words, canvas: Canvas) -> Iterator[Block]:
    yield Heading("Cavitation")
    for mode in common.modes(found.analysis):
        yield from cavitation_verdict(found, words, mode)
    panels: list[Panel] = [
        ("back_pressure_Pa", "Pressure needed (kPa absolute)", 1e-3, (ATMOSPHERE, "atmosphere")),
        ("thoma", "Thoma number σ", 1, None),
    ]
    what = "Single-phase estimate of cavitation inception"
    yield from _maps(found, words, canvas, panels, "cavitation", what)
    columns = {
        "back_pressure": ("Pressure needed (kPa absolute)", 1e-3),
        "npsh": ("NPSH (m)", 1.0),
        "thoma": ("Thoma number σ", 1.0),
        "setting": ("Highest setting (m)", 1.0),
    }
    yield _checked(found, "Inception at the points checked", columns)
    yield Text(
        "The pressure needed at the suction branch, which is a turbine's outlet, keeps all but "
        f"{say.percent(AREA_SHARE)} of the blades' area above the vapour pressure; σ is NPSH over "
        "head (Pugliese 2017, eq. 3.81). A pump's NPSH counts the velocity head in that branch, "
        "which a turbine loses to the tailwater. No vapour was simulated, so this is not a "
        "datasheet's NPSH, which marks a drop in head. It can be too low: coarse meshes blunt the "
        "suction peak, and vortex cores away from the blades are not counted."
    )
