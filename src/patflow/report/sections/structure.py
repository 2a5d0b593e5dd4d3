"""Whether the machine survives: the impeller's stress, and runaway."""

from collections.abc import Iterator

from patflow.constants import RPM
from patflow.report import words as say
from patflow.report.blocks import Block, Heading, Link, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.loads import runaway_plot
from patflow.report.plots.stress import stress_picture
from patflow.report.sections import estimate, loads
from patflow.report.structural_results import StructuralResults
from patflow.report.words import Words
from patflow.structure.findings import Case, Check, Stress
from patflow.structure.stress import COMFORTABLE, PATCH
from patflow.validation.analysis import Analysis

MAPPING_TOLERANCE = 0.02
_SOLVERS = {"calculix": "CalculiX", "mapdl": "Ansys MAPDL"}


def _mpa(stress: float) -> str:
    return say.number(stress / 1e6)


def _where(words: Words, case: Case) -> str:
    duty = words.duty(round(case.point.speed / RPM), case.point.flow)
    return f"as a {case.point.mode} at {duty}{say.marked(case.status)}"


def _solved(found: StructuralResults) -> list[tuple[Check, Stress]]:
    """The most stressed first."""
    pairs = [(check, check.stress) for check in found.findings.checks if check.stress]
    return sorted(pairs, key=lambda pair: -pair[1].von_mises)


def _stress_verdict(found: StructuralResults, words: Words) -> Iterator[Text]:
    for check, stress in _solved(found)[:1]:
        material = found.block.material
        factor = stress.safety_factor(material.strength)
        assumed = (
            "" if found.analysis.outcome.study.machine.cad else ", with assumed discs and bore"
        )
        yield Text(
            f"The impeller's lowest safety factor is {say.number(factor, 2)} in {material.name}"
            f"{assumed}: {_mpa(stress.von_mises)}\u00a0MPa at {check.label}, "
            f"{_where(words, check.case)}.",
            "bad" if factor < 1 else "caution" if factor < COMFORTABLE else "",
        )


def _runaway_verdict(found: StructuralResults) -> Iterator[Text]:
    runaway, sheet = found.analysis.runaway, found.analysis.outcome.study.machine.datasheet
    if runaway:
        ratio = runaway.speed / sheet.speed if sheet else 0
        yield Text(
            estimate.runaway(found.analysis).text
            + (
                f" Without friction, that is {say.number(ratio)} times its speed as a pump."
                if sheet
                else ""
            )
            + (" Check that the generator, bearings and seal can take it." if ratio > 1 else ""),
            "caution" if ratio > 1 else "",
        )


def structure_verdict(analysis: Analysis) -> Iterator[Block]:
    """The headlines, for the top of the report."""
    if found := StructuralResults.of(analysis):
        words = Words(analysis)
        yield Heading("Will it survive?")
        if failures := found.findings.failures:
            yield Text(f"{say.count(len(failures), 'check')} failed: see Structure.", "bad")
        yield from _stress_verdict(found, words)
        yield from loads.torque_verdict(found, words)
        yield from _runaway_verdict(found)
        yield from loads.cavitation_verdict(found, words)


def _stress_table(found: StructuralResults, words: Words) -> Table:
    rows = [
        [
            f"{row.point}\n{row.mode}, {row.mesh} mesh, {row.stage}",
            say.number(row.speed_rpm),
            words["flow_m3_s"].bare(row.flow_m3_s),
            say.number(row.head_m),
            _mpa(row.von_mises_Pa),
            say.number(row.u_von_mises_Pa / 1e6, 2),
            say.number(row.safety_factor, 2),
            _mpa(row.peak_von_mises_Pa),
            say.number(row.deflection_m * 1e6),
            say.percent(row.mapping_error, "+"),
            row.status,
        ]
        for row in found.stress.itertuples()
    ]
    heads = ["Point", "Speed (rpm)", words["flow_m3_s"].head, "Head (m)", "Von Mises (MPa)"]
    heads += ["Mesh's error (MPa)", "Safety factor", "Corner peak (MPa)", "Deflection (µm)"]
    heads += ["Mapped torque", "Status"]
    return Table("Stress at each point checked", heads, rows, list(found.stress["status"]))


def _method(found: StructuralResults) -> Iterator[Text]:
    outcome, material, metal = found.analysis.outcome, found.block.material, found.findings.metal
    assert outcome.reference_dimensions
    chambers = (
        ""
        if outcome.reference_dimensions.side_chambers
        else ", an estimate of the side chambers' pressure"
    )
    yield Text(
        f"{_SOLVERS[found.block.solver]}, {metal.elements:,} quadratic tetrahedra, "
        f"{say.number(metal.volume * material.density)}\u00a0kg, held at its shaft. The loads are "
        f"the CFD's pressure and shear{chambers} and centrifugal force. The safety factor is the "
        f"strength, {_mpa(material.strength)}\u00a0MPa, over the von Mises stress and the mesh's "
        "error together. That error is an estimate, from finer meshes of other impellers. The "
        "analysis is static: fatigue, keyway, shrink fit, casting flaws and water hammer are "
        "left out."
    )
    reach = say.number(1e3 * PATCH * outcome.reference_dimensions.diameter, 2)
    yield Text(
        "Elastic stress has no finite value in a sharp corner. The stress given is therefore the "
        f"highest mean over the surface within {reach}"
        "\u00a0mm of a point. The corner peak is the highest at any node, and depends on the mesh. "
        "'Mapped torque' is how far the torque of the loads on the metal is from the CFD's; near "
        "runaway, as a share of 0.3 ρgQH/ω. A scaled point has no field of its own: it takes those "
        "of the nearest solved flow coefficients, by the affinity laws."
    )
    if not outcome.study.machine.cad:
        yield Text(
            "This is the parametric impeller, whose discs and bore are assumed and which has no "
            "fillets. Rely on the ratios between points more than on the values; give the "
            "impeller's CAD for its own.",
            "caution",
        )
    loaded = found.stress[found.stress["torque_N_m"] != 0]  # at runaway there is none to match
    if (worst := loaded["mapping_error"].abs().max()) > MAPPING_TOLERANCE:
        yield Text(
            f"The mapped torque is off by up to {say.percent(worst)}: use a finer CFD mesh, or "
            "raise structure.refinement.",
            "caution",
        )


def _stress(found: StructuralResults, words: Words, canvas: Canvas) -> Iterator[Block]:
    yield Heading("Impeller stress")
    if found.stress.empty:
        yield Text(
            "No stress was solved: the CAD holds the water alone. Name a file of the impeller's "
            "metal, drawn in the same frame, as structure.impeller.",
            "caution",
        )
        return
    yield from _stress_verdict(found, words)
    yield _stress_table(found, words)
    for check, stress in _solved(found)[:1]:
        x, y, z = (1e3 * length for length in stress.place)
        caption = (
            f"The most stressed point: {check.label}, {_where(words, check.case)}. The hot spot "
            f"is ringed in (c), {say.number(abs(complex(x, y)))}\u00a0mm from the axis and "
            f"{say.number(abs(z))}\u00a0mm from the middle of the outlet. The colours end at "
            "the stress that the table gives, which is a mean round that spot."
        )
        file = found.analysis.outcome.folder / check.folder / "stress.vtu"
        if file.is_file():
            yield stress_picture(canvas, file, stress, found.findings.eye_side, caption)
        else:
            yield Text("The field of stress was not kept, so it is not drawn.")
        yield from _method(found)
        files = [[c.label, Link(f"{c.folder}/stress.vtu"), c.case.note] for c, _ in _solved(found)]
        yield Table("Fields for ParaView", ["Point", "File", ""], files, folded=True)


def _runaway(found: StructuralResults, words: Words, canvas: Canvas) -> Iterator[Block]:
    analysis, checked = found.analysis, found.findings.runaway
    if not analysis.estimates:
        return
    yield Heading("Runaway")
    if (runaway := analysis.runaway) is None:
        yield estimate.runaway(analysis)
        return
    yield from _runaway_verdict(found)
    between = " and ".join(map(say.number, runaway.bracket))
    how = f"interpolated between solved points at φ = {between}" if between else "extrapolated"
    there = "".join(
        f" The stress at {say.number(check.case.point.speed / RPM)}\u00a0rpm is "
        f"{_mpa(stress.von_mises)}\u00a0MPa, a safety factor of "
        f"{say.number(stress.safety_factor(found.block.material.strength), 2)}."
        for check, stress in _solved(found)
        if checked and check.case.point == checked.case.point
    )
    yield Text(
        f"The impeller's torque is zero at φ = {say.number(runaway.phi)} and ψ = "
        f"{say.number(runaway.psi)}, {how}.{there} At a site the head rises as the flow falls: "
        "give the head with no load as structure.runaway_head."
    )
    own = analysis.estimates[runaway.series]
    caption = (
        "The estimate's torque over speed at a fixed head, and the runaway speed "
        f"({words.series(runaway.series)})."
    )
    yield runaway_plot(
        canvas, own.points, runaway, own.balance.reference_dimensions.diameter, caption
    )


def structure(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    if (found := StructuralResults.of(analysis)) is None:
        return
    words = Words(analysis)
    for failure in found.findings.failures:
        yield Text(f"Failed: {failure}", "bad")
    first, *others = analysis.outcome.study.turbulence
    if others:
        yield Text(
            f"Stresses and loads are by {say.TURBULENCE[first]}; loads.csv has each model's."
        )
    if found.findings.checks:
        yield from _stress(found, words, canvas)
        yield from loads.shaft_loads(found, words, canvas)
        yield from loads.pulsation(found, words, canvas)
        yield from loads.mesh_errors(found, words)
        yield from _runaway(found, words, canvas)
        yield from loads.cavitation(found, words, canvas)
